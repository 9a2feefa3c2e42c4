sources += files(
  'aggregate.c',
  'dependence.c',
  'full_push.c',
  'logical.c',
  'overflow.c',
  'partial_push.c',
  'rejoin.c',
  'sets.c',
  'sketch.c',
  'volume.c',
  'weighted.c',
)
