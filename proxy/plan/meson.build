sources += files(
  'cache.c',
  'catalog_wait.c',
  'freshness.c',
  'lengthen.c',
  'metered.c',
  'plan.c',
  'planner.c',
  'shorten.c',
  'skeleton.c',
  'unfinished.c',
)
