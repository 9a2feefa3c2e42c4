sources += files(
  'client.c',
  'command.c',
  'internal_query.c',
  'pending.c',
  'planning.c',
  'pooler.c',
  'prepared.c',
  'pump.c',
  'reply.c',
  'report.c',
  'request.c',
  'statement_table.c',
)
