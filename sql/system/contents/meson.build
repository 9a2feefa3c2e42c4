sources += files(
  'contents.c',
  'information_schema.c',
  'pg_catalog.c',
  'rows.c',
  'tables.c',
)
