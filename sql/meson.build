sources += files(
  'catalog.c',
  'catalog_query.c',
  'catalog_read.c',
  'catalog_rows.c',
  'name.c',
  'raw.c',
)
