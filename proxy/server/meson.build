sources += files(
  'listener.c',
  'server.c',
  'worker.c',
)
