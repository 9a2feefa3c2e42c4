sources += files(
  'constant.c',
  'datafusion.c',
  'datetime.c',
  'digits.c',
  'emit.c',
  'emitter.c',
  'expr.c',
  'query.c',
  'sqlserver.c',
  'umbra.c',
  'write.c',
)
