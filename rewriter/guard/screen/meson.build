sources += files(
  'columns.c',
  'ddl.c',
  'kinds.c',
  'query.c',
  'screen.c',
)
