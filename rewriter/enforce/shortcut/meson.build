sources += files(
  'sample.c',
  'shortcut.c',
)
