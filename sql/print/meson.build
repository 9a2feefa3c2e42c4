sources += files(
  'expr.c',
  'printer.c',
  'query.c',
  'write.c',
)
