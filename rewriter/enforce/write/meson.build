sources += files(
  'action.c',
  'insert.c',
  'redirect.c',
  'rules.c',
  'stored.c',
  'through.c',
  'unfold.c',
  'update.c',
  'upsert.c',
  'write.c',
)
