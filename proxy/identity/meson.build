sources += files(
  'base64.c',
  'claims.c',
  'jwt.c',
  'jwt_cache.c',
  'jwt_key.c',
  'jwt_keys.c',
  'key_file.c',
  'scram.c',
  'users.c',
)
