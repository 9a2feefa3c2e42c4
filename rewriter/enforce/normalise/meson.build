sources += files(
  'checkpoint.c',
  'normalise.c',
  'pending.c',
  'semijoin.c',
  'setop.c',
  'site.c',
  'sublink.c',
)
