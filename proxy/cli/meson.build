cli_sources = files(
  'check.c',
  'cli.c',
  'explain.c',
  'main.c',
  'passwd.c',
  'token.c',
)
