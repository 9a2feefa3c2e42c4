sources += files(
  'code.c',
  'lookup.c',
  'overload.c',
  'protection.c',
  'reach.c',
  'relation.c',
  'warnings.c',
)
