sources += files(
  'expand.c',
  'expr.c',
  'literal.c',
  'oids.c',
  'query.c',
  'routines.c',
  'routines_table.c',
)
