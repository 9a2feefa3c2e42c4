unit_sources = files(
  'base_containers.c',
  'base_text.c',
  'policy_reading.c',
  'rewriter_screen.c',
)

criterion = dependency('criterion', required: false)
if criterion.found()
  test('unit', executable('unit', unit_sources, dependencies: [core, criterion]))
endif
