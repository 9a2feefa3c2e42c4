sources += files(
  'notices.c',
  'redact.c',
  'rewriter.c',
  'splice.c',
  'translate.c',
)
subdir('enforce')
subdir('guard')
