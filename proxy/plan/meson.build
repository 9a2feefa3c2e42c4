sources += files(
  'cache.c',
  'catalog_wait.c',
  'plan.c',
  'planner.c',
  'skeleton.c',
)
