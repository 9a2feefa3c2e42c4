sources += files(
  'cap.c',
  'fold.c',
  'original.c',
  'reading.c',
  'repair.c',
  'resolution.c',
  'running.c',
  'ticket.c',
  'verdict.c',
)
