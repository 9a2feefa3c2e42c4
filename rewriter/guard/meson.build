# The layers, from the top down. Each may include only those after it.

# The entry point.
sources += files(
  'guard.c',
)
# Follows each name into the views, defaults and functions behind it; checks settings.
subdir('follow')
# Works out which relation or overload a name means.
subdir('resolve')
# What the policies protect in a catalog, and warnings about what they cannot.
subdir('protection')
# Checks the kind of statement and lists its names, without a catalog.
subdir('inspect')
# What is known of a client's backend session.
subdir('session')
# Fixed knowledge of PostgreSQL: its built-in functions and its encodings.
subdir('lists')
