sources += files(
  'copy.c',
  'equal.c',
  'infer.c',
  'keep.c',
  'make.c',
  'tree.c',
  'walk.c',
)
