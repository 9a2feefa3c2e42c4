sources += files(
  'answer.c',
  'coverage.c',
  'embedded.c',
  'run.c',
  'script.c',
)
