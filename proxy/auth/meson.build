sources += files(
  'cancel.c',
  'credentials.c',
  'login.c',
  'scram.c',
  'startup.c',
  'users.c',
)
