sources += files(
  'fold.c',
  'repair.c',
  'resolution.c',
  'verdict.c',
)
