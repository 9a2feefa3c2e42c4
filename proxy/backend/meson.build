sources += files(
  'backend.c',
  'postgres.c',
)
