sources += files(
  'config.c',
  'database.c',
  'registry.c',
  'snapshot.c',
)
