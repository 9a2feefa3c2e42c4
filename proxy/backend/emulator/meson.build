sources += files(
  'protocol.c',
  'emulator.c',
  'execute.c',
  'link.c',
  'portal.c',
  'introspect.c',
  'system_views.c',
  'values.c',
  'variables.c',
  'views.c',
)
