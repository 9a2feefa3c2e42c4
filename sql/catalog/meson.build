sources += files(
  'catalog.c',
  'extension.c',
  'name.c',
  'query.c',
  'read.c',
  'rows.c',
  'shard.c',
  'type.c',
)
