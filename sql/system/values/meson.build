sources += files(
  'pattern.c',
  'types.c',
  'value.c',
)
