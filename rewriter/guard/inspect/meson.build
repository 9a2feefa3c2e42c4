sources += files(
  'columns.c',
  'commands.c',
  'ddl.c',
  'inspect.c',
  'inspector.c',
  'kinds.c',
  'mentions.c',
  'outermost.c',
  'state_names.c',
  'token_statement.c',
  'values.c',
)
