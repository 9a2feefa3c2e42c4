sources += files(
  'constant.c',
  'datafusion.c',
  'datetime.c',
  'emit.c',
  'emitter.c',
  'expr.c',
  'query.c',
  'write.c',
)
