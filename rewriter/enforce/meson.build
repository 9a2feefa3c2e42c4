# The layers, from the top down. A file may include only its own folder and later ones.
sources += files(
  'enforce.c',
)
subdir('write')      # INSERT, UPDATE, DELETE, MERGE and COPY FROM
subdir('shortcut')   # a cheaper first plan for summaries of big tables
subdir('normalise')  # subqueries and set operations become joins, groups or checkpoints
subdir('cells')      # a source that gives only totals is read as its cells
subdir('prepare')    # views are expanded, and HIDE is applied to scans
subdir('verdict')    # whether a row meets a policy, and what happens if it does not
subdir('recount')    # distinct values are counted only in the groups that bounds leave open
subdir('aggregate')  # the strategies that compute a constraint's aggregates
subdir('provenance') # which source rows each result row came from
subdir('common')     # the state of one statement, and rewrites that all layers use
