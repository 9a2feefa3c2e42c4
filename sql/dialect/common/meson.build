sources += files(
  'translation.c',
)
