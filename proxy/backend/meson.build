# The layers, from the top down. A file may include its own layer and the later ones.

# backend.c picks a driver by the URL. selftest.c decides whether an engine may be served.
# The rest are the drivers whose traffic is relayed.
sources += files(
  'backend.c',
  'postgres.c',
  'selftest.c',
  'umbra.c',
  'umbra_catalog.c',
)
subdir('emulator')  # the driver that plays a PostgreSQL server for every other engine
subdir('drivers')   # calls those engines through ADBC and ODBC, and knows how they differ
subdir('interface') # what every driver implements
