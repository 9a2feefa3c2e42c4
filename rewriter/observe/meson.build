sources += files(
  'attempt.c',
  'concern.c',
  'grants.c',
  'insertion.c',
  'letters.c',
  'observation.c',
  'observe.c',
  'read.c',
  'results.c',
  'risk.c',
  'tame.c',
  'write.c',
)
