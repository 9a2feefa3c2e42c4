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
# Undefined behaviour ends the process. If it could carry on, GCC would give false warnings about
# the code that runs afterwards.
if get_option('b_sanitize').contains('undefined')
  add_project_arguments('-fno-sanitize-recover=undefined', language: 'c')
endif

if get_option('fuzz')
  add_project_arguments('-fsanitize=fuzzer-no-link', language: 'c')
endif

# Distributions have libpg_query in different versions, and the version decides which SQL can be
# read. So it is downloaded, as subprojects/libpg_query.wrap says, unless a packager asks otherwise.
if get_option('system_pg_query')
  pg_query = declare_dependency(dependencies: [
    cc.find_library('pg_query', has_headers: ['pg_query.h'], static: true),
    dependency('libprotobuf-c')])
  pg_query_major = cc.get_define('PG_MAJORVERSION', prefix: '#include <pg_query.h>')
  if pg_query_major != '"17"'
    error('system_pg_query needs libpg_query 17, and the system has version ' + pg_query_major)
  endif
else
  pg_query = subproject('libpg_query').get_variable('libpg_query_dep')
endif

# sql/parse/heap.c takes the parser's allocations.
parser_heap = declare_dependency(link_args: [
  '-Wl,--wrap=malloc,--wrap=realloc,--wrap=strdup,--wrap=free',
  '-Wl,--wrap=pg_query_enter_memory_context,--undefined=heap_begin'])

root = include_directories('.')
deps = [
  dependency('threads'),
  dependency('libuv'),
  dependency('libpq'),
  dependency('openssl'),
  dependency('inih'),
  dependency('jansson', version: '>= 2.14'),
  dependency('libidn'),
  dependency('libmicrohttpd'),
  dependency('liburiparser'),
  dependency('libxxhash'),
  pg_query,
  parser_heap,
  cc.find_library('m'),
]

# The top folders, from the bottom layer up: .ci/includes.py says which may include which. Each adds
# to `sources`, and may add to `deps`.
sources = []
subdir('base')     # memory, containers, errors and the log
subdir('sql')      # parses, binds, prints and translates SQL
subdir('policy')   # reads and compiles policies
subdir('rewriter') # refuses a statement, or rewrites it to enforce the policies
subdir('conf')     # reads the settings
subdir('proxy')    # the commands, and the server between clients and backends

core = declare_dependency(
  link_with: static_library('pgweir', sources, include_directories: root, dependencies: deps),
  include_directories: root,
  dependencies: deps)

executable('pgweir', cli_sources, dependencies: core, install: true)

# The Docker image is built from a copy of the source that has no tests.
if import('fs').is_dir('tests')
  subdir('tests')
endif

install_man('docs/pgweir.1')
install_data('CHANGELOG.md', install_dir: get_option('datadir') / 'doc/pgweir')
install_subdir('docs', exclude_files: 'pgweir.1', install_dir: get_option('datadir') / 'doc/pgweir')
