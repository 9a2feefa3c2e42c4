sources += files(
  'decorrelate.c',
  'grouping.c',
  'layers.c',
  'prune.c',
  'reshape.c',
  'sublinks.c',
)
