sources += files(
  'cancel.c',
  'connection.c',
  'reported.c',
)
