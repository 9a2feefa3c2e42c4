sources += files(
  'constant.c',
  'datetime.c',
  'emit.c',
  'expr.c',
  'write.c',
)
