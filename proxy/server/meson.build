sources += files(
  'endpoints.c',
  'listener.c',
  'server.c',
  'worker.c',
)
