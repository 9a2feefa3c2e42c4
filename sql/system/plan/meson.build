sources += files(
  'call.c',
  'expr.c',
  'from.c',
  'node.c',
  'query.c',
  'rows.c',
  'run.c',
  'sublink.c',
  'summary.c',
)
