sources += files(
  'constraint.c',
  'enforcer.c',
  'grouping.c',
  'layer.c',
  'repeatable.c',
  'stop.c',
)
