sources += files(
  'address.c',
  'stream.c',
  'tls.c',
  'wire.c',
)
