sources += files(
  'columns.c',
  'commands.c',
  'ddl.c',
  'inspect.c',
  'inspector.c',
  'kinds.c',
  'mentions.c',
  'token_statement.c',
  'values.c',
)
