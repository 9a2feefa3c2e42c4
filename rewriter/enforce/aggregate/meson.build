sources += files(
  'aggregate.c',
  'full_push.c',
  'logical.c',
  'monotony.c',
  'partial_push.c',
  'rejoin.c',
)
