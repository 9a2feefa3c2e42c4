sources += files(
  'cascade.c',
  'code.c',
  'follow.c',
  'follower.c',
  'relation.c',
  'setting.c',
  'shared.c',
)
