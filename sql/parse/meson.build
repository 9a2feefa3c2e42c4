sources += files(
  'command.c',
  'constant.c',
  'expr.c',
  'fields.c',
  'message.c',
  'parse.c',
  'parser.c',
  'query.c',
  'raw.c',
  'syntax.c',
  'utility.c',
  'write.c',
)
