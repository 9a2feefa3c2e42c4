sources += files(
  'cascade.c',
  'closed.c',
  'code.c',
  'follow.c',
  'follower.c',
  'history.c',
  'relation.c',
  'relation_name.c',
  'setting.c',
  'shared.c',
)
