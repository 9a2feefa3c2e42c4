sources += files(
  'dialect.c',
  'tables.c',
  'translate.c',
)
subdir('emit')
subdir('reshape')
subdir('typing')
