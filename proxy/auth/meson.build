sources += files(
  'auth.c',
  'backend_login.c',
  'challenge.c',
  'credentials.c',
  'login.c',
  'route.c',
  'startup.c',
)
