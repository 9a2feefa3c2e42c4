sources += files(
  'expand.c',
  'literal.c',
  'oids.c',
  'query.c',
  'routines.c',
  'routines_table.c',
  'typing.c',
)
