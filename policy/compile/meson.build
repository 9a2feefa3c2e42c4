sources += files(
  'addition.c',
  'algebra.c',
  'ambiguous.c',
  'check.c',
  'describe.c',
  'expand.c',
  'joined_dimension.c',
  'lower.c',
  'qualify.c',
  'resolve.c',
  'set.c',
  'unique.c',
)
