sources += files(
  'scram.c',
  'users.c',
)
