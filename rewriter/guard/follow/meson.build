sources += files(
  'code.c',
  'follow.c',
  'follower.c',
  'relation.c',
  'setting.c',
)
