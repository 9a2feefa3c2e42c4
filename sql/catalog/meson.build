sources += files(
  'catalog.c',
  'extension.c',
  'exchange.c',
  'name.c',
  'query.c',
  'read.c',
  'rows.c',
  'shard.c',
  'type.c',
)
