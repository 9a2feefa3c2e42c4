# The layers, from the top down. Each includes only those below it.
subdir('system') # imitates PostgreSQL's catalog for another engine
subdir('dialect') # translates a tree into the SQL of another engine
subdir('bind') # resolves the names in a tree
subdir('parse') # turns text into a tree
subdir('print') # turns a tree into PostgreSQL's SQL
subdir('tree') # the query tree, and tools to build, copy, compare and walk it
subdir('catalog') # the backend's relations, types and functions
