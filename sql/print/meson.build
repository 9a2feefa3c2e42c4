sources += files(
  'expr.c',
  'print.c',
  'printer.c',
  'query.c',
  'type.c',
  'write.c',
)
