sources += files(
  'annotation.c',
  'application.c',
  'assignments.c',
  'collation.c',
  'flow.c',
)
