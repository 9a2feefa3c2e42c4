sources += files(
  'action.c',
  'capped.c',
  'insert.c',
  'one_row.c',
  'redirect.c',
  'rules.c',
  'stored.c',
  'through.c',
  'unfold.c',
  'update.c',
  'upsert.c',
  'write.c',
)
