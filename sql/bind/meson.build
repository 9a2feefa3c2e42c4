sources += files(
  'bind.c',
  'expr.c',
  'from.c',
  'function.c',
  'query.c',
  'scope.c',
  'select.c',
  'stored_columns.c',
  'write.c',
)
