sources += files(
  'csv.c',
  'files.c',
  'header.c',
  'number.c',
  'render.c',
  'scan.c',
  'shape.c',
  'suggest.c',
  'template.c',
  'token.c',
)
