sources += files(
  'recount.c',
  'reread.c',
)
