sources += files(
  'code.c',
  'follow.c',
  'relation.c',
  'setting.c',
)
