sources += files(
  'keys.c',
  'sections.c',
  'settings.c',
)
