# The layers, from the top down. Each includes only those below it.
sources += files(
  'substitute.c',
  'system.c',
)
subdir('plan') # types, plans and runs a query on the catalog
subdir('functions') # the functions, operators and casts that it may use
subdir('contents') # the catalog's tables and views
subdir('values') # values, their types, and regular expressions
