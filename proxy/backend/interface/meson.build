sources += files(
  'driver.c',
)
