sources += files(
  'constant.c',
  'translation.c',
)
