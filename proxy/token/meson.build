sources += files(
  'extract.c',
  'startup.c',
  'state.c',
)
