sources += files(
  'builtin.c',
  'builtin_plain.c',
  'encoding.c',
  'settings.c',
  'system_relations.c',
)
