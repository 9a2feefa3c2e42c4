# The layers, from the top down; policies travel upwards. policy.h lies below them all.

# Checks the rules against the catalog, and compiles their constraints to plain SQL.
subdir('compile')
# Makes a constraint mean the same in every session.
subdir('session')
# Reduces many similar policies to a few rules, and keeps those in a library.
subdir('collapse')
# Reads files, templates and CSV into tokens, grouped by shape.
subdir('read')
