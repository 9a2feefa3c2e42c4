sources += files(
  'arena.c',
  'buf.c',
  'error.c',
  'file.c',
  'job.c',
  'log.c',
  'map.c',
  'memory.c',
  'text.c',
  'unicode.c',
  'vec.c',
)
