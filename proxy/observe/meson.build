sources += files(
  'audit.c',
  'http.c',
  'metrics.c',
  'observed.c',
  'recent_stops.c',
)
