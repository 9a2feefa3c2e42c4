sources += files(
  'constraint.c',
  'enforcer.c',
  'grouping.c',
  'layer.c',
  'stop.c',
)
