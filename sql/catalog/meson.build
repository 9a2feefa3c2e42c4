sources += files(
  'catalog.c',
  'name.c',
  'query.c',
  'read.c',
  'rows.c',
  'shard.c',
  'type.c',
)
