sources += files(
  'arena.c',
  'buf.c',
  'error.c',
  'file.c',
  'log.c',
  'map.c',
  'memory.c',
  'text.c',
  'vec.c',
)
