sources += files(
  'tables.c',
  'translate.c',
)
subdir('emit')
subdir('reshape')
subdir('typing')
subdir('common')
