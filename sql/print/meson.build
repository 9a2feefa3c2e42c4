sources += files(
  'expr.c',
  'print.c',
  'query.c',
  'write.c',
)
