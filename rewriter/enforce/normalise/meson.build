sources += files(
  'checkpoint.c',
  'full_join.c',
  'normalise.c',
  'partitions.c',
  'pending.c',
  'semijoin.c',
  'setop.c',
  'site.c',
  'sublink.c',
)
