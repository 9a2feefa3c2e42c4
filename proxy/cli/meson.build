cli_sources = files(
  'check.c',
  'explain.c',
  'main.c',
  'passwd.c',
)
