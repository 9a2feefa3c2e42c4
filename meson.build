project('pgweir', 'c',
  version: '0.1.0',
  license: 'MIT',
  meson_version: '>= 0.61',
  default_options: ['c_std=c17', 'warning_level=2', 'werror=true', 'buildtype=debugoptimized'])

cc = meson.get_compiler('c')
add_project_arguments('-D_GNU_SOURCE', '-DPGWEIR_VERSION="@0@"'.format(meson.project_version()),
  language: 'c')
add_project_arguments(cc.get_supported_arguments(
  '-Wshadow', '-Wstrict-prototypes', '-Wmissing-prototypes', '-Wvla', '-Wformat=2',
  '-fstack-protector-strong'), language: 'c')

# Sanitizers see an arena's objects only when each is allocated apart.
if get_option('b_sanitize').contains('address')
  add_project_arguments('-DARENA_DEBUG', language: 'c')
endif
# Undefined behaviour ends the process. GCC also warns falsely of the paths that would carry on.
if get_option('b_sanitize').contains('undefined')
  add_project_arguments('-fno-sanitize-recover=undefined', language: 'c')
endif

if get_option('fuzz')
  add_project_arguments('-fsanitize=fuzzer-no-link', language: 'c')
endif

root = include_directories('.')
deps = [
  dependency('threads'),
  dependency('libuv'),
  dependency('libpq'),
  dependency('openssl'),
  dependency('inih'),
  dependency('libidn'),
  dependency('libxxhash'),
  dependency('libprotobuf-c').partial_dependency(compile_args: true),
  cc.find_library('pg_query', has_headers: ['pg_query.h']),
  cc.find_library('m'),
]

# Each folder adds to `sources`, and may add to `deps`.
sources = []
subdir('base')
subdir('sql')
subdir('policy')
subdir('rewriter')
subdir('conf')
subdir('proxy')

core = declare_dependency(
  link_with: static_library('pgweir', sources, include_directories: root, dependencies: deps),
  include_directories: root,
  dependencies: deps)

executable('pgweir', cli_sources, dependencies: core, install: true)

# The sidecar's image is built without them.
if import('fs').is_dir('tests')
  subdir('tests')
endif

install_man('docs/pgweir.1')
install_subdir('docs', exclude_files: 'pgweir.1', install_dir: get_option('datadir') / 'doc/pgweir')
