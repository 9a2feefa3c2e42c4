sources += files(
  'cascade.c',
  'closed.c',
  'code.c',
  'follow.c',
  'follower.c',
  'relation.c',
  'setting.c',
  'shared.c',
)
