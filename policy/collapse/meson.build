sources += files(
  'collapse.c',
  'library.c',
)
