sources += files(
  'access.c',
  'console.c',
  'page.c',
)
