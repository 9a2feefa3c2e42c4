sources += files(
  'address.c',
  'audit.c',
  'cache.c',
  'cancel.c',
  'client.c',
  'command.c',
  'config.c',
  'credentials.c',
  'database.c',
  'errand.c',
  'judge.c',
  'listener.c',
  'login.c',
  'metrics.c',
  'monitor.c',
  'names.c',
  'pending.c',
  'plan.c',
  'prepared.c',
  'registry.c',
  'reply.c',
  'report.c',
  'request.c',
  'scram.c',
  'server.c',
  'skeleton.c',
  'snapshot.c',
  'startup.c',
  'stream.c',
  'table.c',
  'task.c',
  'tls.c',
  'users.c',
  'wire.c',
  'worker.c',
)
subdir('backend')

cli_sources = files(
  'cli/check.c',
  'cli/explain.c',
  'cli/main.c',
  'cli/passwd.c',
)
if not import('fs').exists('../rewriter/enforce.c')
  sources += files('refuse_all.c')
endif
