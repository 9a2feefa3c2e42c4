sources += files(
  'copy.c',
  'equal.c',
  'infer.c',
  'make.c',
  'tree.c',
  'walk.c',
)
