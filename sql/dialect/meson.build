# The layers, from the top down. Each includes only those below it.
# The entry points, which run the passes in order.
sources += files(
  'explain.c',
  'tables.c',
  'translate.c',
)
subdir('emit') # prints the result in the engine's SQL
subdir('reshape') # rebuilds a query from forms that the engine can run
subdir('typing') # types each expression, and lists the functions that are allowed
subdir('common') # what each engine can do, and the state of one translation
