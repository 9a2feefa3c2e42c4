sources += files(
  'protection.c',
  'warnings.c',
  'words.c',
)
