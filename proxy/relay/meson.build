sources += files(
  'client.c',
  'command.c',
  'internal_query.c',
  'pending.c',
  'prepared.c',
  'reply.c',
  'report.c',
  'request.c',
  'statement_table.c',
)
