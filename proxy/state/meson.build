deps += dependency('sqlite3', version: '>= 3.35')
sources += files(
  'format.c',
  'history.c',
  'postgres.c',
  'sqlite.c',
  'store.c',
  'tickets.c',
  'transaction.c',
)
