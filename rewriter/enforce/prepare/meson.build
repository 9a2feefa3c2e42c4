sources += files(
  'hide.c',
  'leakproof.c',
  'scans.c',
  'views.c',
)
