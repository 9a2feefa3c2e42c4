sources += files(
  'aggregates.c',
  'arrays.c',
  'cast.c',
  'catalog.c',
  'functions.c',
  'json.c',
  'names.c',
  'numbers.c',
  'signature.c',
  'text.c',
)
