sources += files(
  'emulation.c',
  'emulator.c',
  'execute.c',
  'link.c',
  'portal.c',
  'schema.c',
  'system_views.c',
  'values.c',
  'variables.c',
  'views.c',
)
