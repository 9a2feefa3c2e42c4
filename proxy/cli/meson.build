cli_sources = files(
  'audit_summary.c',
  'check.c',
  'cli.c',
  'explain.c',
  'forget.c',
  'main.c',
  'passwd.c',
  'pretend.c',
  'report.c',
  'test.c',
  'tickets.c',
  'token.c',
)
