sources += files(
  'cascade.c',
  'closed.c',
  'code.c',
  'follow.c',
  'follower.c',
  'history.c',
  'relation.c',
  'setting.c',
  'shared.c',
)
