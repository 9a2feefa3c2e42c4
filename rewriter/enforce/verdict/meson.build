sources += files(
  'fold.c',
  'original.c',
  'repair.c',
  'resolution.c',
  'verdict.c',
)
