sources += files(
  'console_thread.c',
  'endpoints.c',
  'listener.c',
  'server.c',
  'upkeep.c',
  'worker.c',
)
