sources += files(
  'endpoints.c',
  'listener.c',
  'server.c',
  'upkeep.c',
  'worker.c',
)
