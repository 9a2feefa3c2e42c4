sources += files(
  'backend.c',
  'postgres.c',
  'umbra.c',
)
subdir('drivers')
subdir('emulator')
