sources += files(
  'command.c',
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
