sources += files(
  'antijoin.c',
  'checkpoint.c',
  'full_join.c',
  'normalise.c',
  'paging.c',
  'partitions.c',
  'pending.c',
  'prefilter.c',
  'semijoin.c',
  'setop.c',
  'site.c',
  'sublink.c',
)
