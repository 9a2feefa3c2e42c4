sources += files(
  'cache.c',
  'catalog_wait.c',
  'freshness.c',
  'plan.c',
  'planner.c',
  'skeleton.c',
)
