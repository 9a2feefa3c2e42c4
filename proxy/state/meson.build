deps += dependency('sqlite3', version: '>= 3.35')
sources += files(
  'consultation.c',
  'format.c',
  'history.c',
  'leases.c',
  'open_write.c',
  'postgres.c',
  'sqlite.c',
  'store.c',
  'tickets.c',
  'transaction.c',
)
