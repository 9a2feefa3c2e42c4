sources += files(
  'cells.c',
  'filters.c',
  'joined.c',
  'parts.c',
  'plain_type.c',
  'scan.c',
  'uses.c',
  'weights.c',
)
