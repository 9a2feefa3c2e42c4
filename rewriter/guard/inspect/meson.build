sources += files(
  'columns.c',
  'commands.c',
  'ddl.c',
  'inspect.c',
  'kinds.c',
)
