sources += files(
  'constraint.c',
  'derived.c',
  'digest.c',
  'enforcer.c',
  'grouping.c',
  'layer.c',
  'marker.c',
  'mask_columns.c',
  'repeatable.c',
  'stop.c',
)
