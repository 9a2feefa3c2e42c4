sources += files(
  'constant.c',
  'datetime.c',
  'expr.c',
  'query.c',
  'write.c',
)
