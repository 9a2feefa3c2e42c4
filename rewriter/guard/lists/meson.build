sources += files(
  'builtin.c',
  'builtin_plain.c',
  'setting.c',
)
