sources += files(
  'lookup.c',
  'overload.c',
)
