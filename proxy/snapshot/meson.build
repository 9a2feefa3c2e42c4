sources += files(
  'catalog_copy.c',
  'config.c',
  'database.c',
  'logins.c',
  'registry.c',
  'snapshot.c',
)
