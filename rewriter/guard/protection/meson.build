sources += files(
  'open.c',
  'protection.c',
  'warnings.c',
  'words.c',
)
