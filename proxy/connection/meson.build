sources += files(
  'cancel.c',
)
