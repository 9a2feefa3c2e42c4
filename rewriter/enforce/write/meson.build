sources += files(
  'action.c',
  'insert.c',
  'stored.c',
  'update.c',
  'write.c',
)
