sources += files(
  'credentials.c',
  'login.c',
  'startup.c',
)
