sources += files(
  'catalog_copy.c',
  'config.c',
  'database.c',
  'registry.c',
  'snapshot.c',
)
