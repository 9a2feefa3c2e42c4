sources += files(
  'fences.c',
  'hide.c',
  'infallible.c',
  'leakproof.c',
  'operands.c',
  'parameters.c',
  'scans.c',
  'uses.c',
  'view_grants.c',
  'views.c',
)
