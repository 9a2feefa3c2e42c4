# Builds the parser and the scanner of libpg_query. Its deparser, its fingerprints and PL/pgSQL are
# left out. After changing this folder, run `meson subprojects packagefiles --apply`.
project('libpg_query', 'c', version: '17.4', license: ['BSD-3-Clause', 'PostgreSQL'],
  default_options: ['warning_level=0', 'werror=false'])

sources = files(
  'libpg_query/protobuf/pg_query.pb-c.c',
  'libpg_query/src/pg_query.c',
  'libpg_query/src/pg_query_outfuncs_json.c',
  'libpg_query/src/pg_query_outfuncs_protobuf.c',
  'libpg_query/src/pg_query_parse.c',
  'libpg_query/src/pg_query_scan.c')
foreach name : [
  'backend_catalog_namespace', 'backend_commands_define', 'backend_nodes_bitmapset',
  'backend_nodes_copyfuncs', 'backend_nodes_equalfuncs', 'backend_nodes_extensible',
  'backend_nodes_list', 'backend_nodes_makefuncs', 'backend_nodes_nodeFuncs',
  'backend_nodes_value', 'backend_parser_gram', 'backend_parser_parser', 'backend_parser_scan',
  'backend_parser_scansup', 'backend_storage_ipc_ipc', 'backend_tcop_postgres',
  'backend_utils_activity_pgstat_database', 'backend_utils_adt_datum',
  'backend_utils_adt_expandeddatum', 'backend_utils_adt_format_type',
  'backend_utils_adt_numutils', 'backend_utils_adt_ruleutils', 'backend_utils_error_assert',
  'backend_utils_error_elog', 'backend_utils_fmgr_fmgr', 'backend_utils_init_globals',
  'backend_utils_mb_mbutils', 'backend_utils_misc_guc_tables', 'backend_utils_mmgr_alignedalloc',
  'backend_utils_mmgr_aset', 'backend_utils_mmgr_bump', 'backend_utils_mmgr_generation',
  'backend_utils_mmgr_mcxt', 'backend_utils_mmgr_slab', 'common_encnames', 'common_hashfn',
  'common_keywords', 'common_kwlookup', 'common_psprintf', 'common_stringinfo', 'common_wchar',
  'port_pg_bitutils', 'port_pgstrcasecmp', 'port_qsort', 'port_snprintf', 'port_strerror',
  'port_strlcpy',
]
  sources += files('libpg_query/src/postgres/src_@0@.c'.format(name))
endforeach

# PostgreSQL's code relies on the first two flags. Its warnings are not ours to mend, and neither
# sanitizers nor debug information would repay the time that they take to compile.
protobuf = dependency('libprotobuf-c')
library = static_library('pg_query', sources,
  c_args: ['-fno-strict-aliasing', '-fwrapv', '-w', '-fno-sanitize=all', '-g0'],
  override_options: ['c_std=gnu17'],
  include_directories: include_directories(
    'libpg_query', 'libpg_query/src/include', 'libpg_query/src/postgres/include'),
  dependencies: [protobuf, dependency('threads')])

libpg_query_dep = declare_dependency(
  link_with: library,
  include_directories: include_directories('include', 'libpg_query', is_system: true),
  dependencies: protobuf)
