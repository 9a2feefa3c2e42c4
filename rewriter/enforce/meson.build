sources += files(
  'enforce.c',
)
subdir('aggregate')
subdir('common')
subdir('normalise')
subdir('prepare')
subdir('provenance')
subdir('shortcut')
subdir('verdict')
subdir('write')
