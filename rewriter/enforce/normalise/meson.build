sources += files(
  'checkpoint.c',
  'normalise.c',
  'semijoin.c',
  'setop.c',
  'sublink.c',
)
