sources += files(
  'protection.c',
  'warnings.c',
)
