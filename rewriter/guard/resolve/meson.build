sources += files(
  'doubt.c',
  'lookup.c',
  'overload.c',
)
