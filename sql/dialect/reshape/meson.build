sources += files(
  'decimals.c',
  'decorrelate.c',
  'grouping.c',
  'layers.c',
  'matches.c',
  'mode.c',
  'peers.c',
  'prune.c',
  'recursion.c',
  'reshape.c',
  'sublinks.c',
)
