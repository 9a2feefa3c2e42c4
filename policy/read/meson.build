sources += files(
  'cell.c',
  'csv.c',
  'files.c',
  'header.c',
  'number.c',
  'render.c',
  'runaway.c',
  'scan.c',
  'shape.c',
  'suggest.c',
  'template.c',
  'token.c',
)
