sources += files(
  'decimals.c',
  'decorrelate.c',
  'grouping.c',
  'layers.c',
  'mode.c',
  'peers.c',
  'prune.c',
  'recursion.c',
  'reshape.c',
  'sublinks.c',
)
