sources += files(
  'catalog.c',
  'name.c',
  'query.c',
  'read.c',
  'rows.c',
  'type.c',
)
