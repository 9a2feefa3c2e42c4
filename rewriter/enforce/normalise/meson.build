sources += files(
  'checkpoint.c',
  'full_join.c',
  'normalise.c',
  'pending.c',
  'semijoin.c',
  'setop.c',
  'site.c',
  'sublink.c',
)
