sources += files(
  'body.c',
  'condition.c',
  'depend.c',
  'dependence.c',
  'fresh.c',
  'pin.c',
  'reads.c',
  'snippet.c',
  'value_class.c',
)
