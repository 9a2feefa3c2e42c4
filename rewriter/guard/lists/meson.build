sources += files(
  'builtin.c',
  'builtin_plain.c',
  'encoding.c',
  'system_relations.c',
)
