sources += files(
  'enforcer.c',
  'grouping.c',
  'layer.c',
  'stop.c',
)
