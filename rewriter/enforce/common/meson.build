sources += files(
  'constraint.c',
  'enforcer.c',
  'grouping.c',
  'layer.c',
  'marker.c',
  'repeatable.c',
  'stop.c',
)
