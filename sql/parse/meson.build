sources += files(
  'command.c',
  'constant.c',
  'expr.c',
  'parse.c',
  'query.c',
  'raw.c',
  'syntax.c',
  'utility.c',
  'write.c',
)
