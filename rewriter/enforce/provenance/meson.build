sources += files(
  'annotation.c',
  'application.c',
  'assignments.c',
  'flow.c',
)
