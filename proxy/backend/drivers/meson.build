sources += files(
  'datetime.c',
  'engine.c',
  'url.c',
)

# The drivers are loaded at run time: ADBC needs only its header, which the adbc-driver-manager
# wheel also has.
adbc_folder = get_option('adbc_include')
adbc_args = adbc_folder == '' ? [] : ['-isystem', adbc_folder]
if cc.has_header('arrow-adbc/adbc.h', args: adbc_args, required: get_option('adbc'))
  sources += files('adbc.c', 'arrow.c')
  deps += declare_dependency(compile_args: adbc_args + '-DHAVE_ADBC',
    dependencies: cc.find_library('dl', required: false))
endif

odbc = dependency('odbc', required: get_option('odbc'))
if odbc.found()
  sources += files('odbc.c')
  deps += declare_dependency(compile_args: '-DHAVE_ODBC', dependencies: odbc)
endif
