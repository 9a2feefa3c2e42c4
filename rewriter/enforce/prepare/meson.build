sources += files(
  'hide.c',
  'leakproof.c',
  'scans.c',
  'view_grants.c',
  'views.c',
)
