sources += files(
  'keys.c',
  'sections.c',
  'settings.c',
)

# The examples go beside the manual, so that installing again never overwrites a live configuration.
examples = get_option('datadir') / 'doc/pgweir/conf'
install_data('pgweir.ini', 'schema.sql', install_dir: examples)
install_subdir('policies', install_dir: examples)
install_subdir('cookbook', install_dir: examples)

install_data('pgweir.sysusers', rename: 'pgweir.conf', install_dir: 'lib/sysusers.d')
configure_file(input: 'pgweir.service.in', output: 'pgweir.service',
  configuration: {'bindir': get_option('prefix') / get_option('bindir')},
  install_dir: 'lib/systemd/system')
