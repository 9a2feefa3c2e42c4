# The unit tests. Each lies beside the Python tests of the same source folder.
unit_sources = files(
  'base/budget.c',
  'base/containers.c',
  'base/job.c',
  'base/text.c',
  'policy/interval.c',
  'policy/reading.c',
  'proxy/backend/url.c',
  'rewriter/guard/inspect.c',
  'sql/fields.c',
)

criterion = dependency('criterion', required: false)
if criterion.found()
  test('unit', executable('unit', unit_sources, dependencies: [core, criterion]))
endif

# rewriter/verify/test_sabotage.py runs this.
executable('sabotage', 'rewriter/verify/sabotage.c', dependencies: core,
  link_args: '-Wl,--wrap=verify_statement,--wrap=history_verify')

# proxy/relay/test_greedy.py runs this.
executable('starved', ['proxy/relay/starved.c', cli_sources], dependencies: core,
  link_args: '-Wl,--wrap=memory_try,--wrap=lengthen_rewrite')

# sql/catalog/test_update.py runs this.
executable('follow', 'sql/catalog/follow.c', dependencies: core)

subdir('fuzz')
