sources += files(
  'decimals.c',
  'decorrelate.c',
  'grouping.c',
  'layers.c',
  'peers.c',
  'prune.c',
  'reshape.c',
  'sublinks.c',
)
