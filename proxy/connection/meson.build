sources += files(
  'cancel.c',
  'connection.c',
)
