sources += files(
  'constraint.c',
  'derived.c',
  'enforcer.c',
  'grouping.c',
  'layer.c',
  'marker.c',
  'repeatable.c',
  'stop.c',
)
