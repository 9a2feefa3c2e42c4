sources += files(
  'session.c',
)
