sources += files(
  'catalog.c',
  'exchange.c',
  'extension.c',
  'name.c',
  'query.c',
  'read.c',
  'rows.c',
  'session_query.c',
  'shard.c',
  'survey.c',
  'type.c',
)
