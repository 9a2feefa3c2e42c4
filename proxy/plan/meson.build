sources += files(
  'cache.c',
  'plan.c',
  'planner.c',
  'skeleton.c',
)
