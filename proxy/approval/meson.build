deps += dependency('libcurl', version: '>= 7.85')
sources += files(
  'events.c',
  'subject.c',
  'ticket_job.c',
  'view.c',
  'webhook.c',
)
