sources += files(
  'execute.c',
  'emulation.c',
  'emulator.c',
  'link.c',
  'portal.c',
  'schema.c',
  'system_views.c',
  'values.c',
  'variables.c',
  'views.c',
)
