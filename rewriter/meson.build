# The layers, from the top down. Each may include only those after it.

# The driver, and what it does with text: splicing, notices, redaction, translation.
sources += files(
  'classes.c',
  'coverage.c',
  'message.c',
  'notices.c',
  'observing.c',
  'point_query.c',
  'redact.c',
  'run.c',
  'splice.c',
  'statement.c',
  'translate.c',
  'unchecked.c',
  'valueless.c',
  'wording.c',
)
# Works out what the policies that are only observed would do.
subdir('observe')
# Decides whether a statement is allowed, and whether policies govern it.
subdir('guard')
# Rewrites a governed statement so that the backend enforces its policies.
subdir('enforce')
# Checks, without trusting enforce/, that the result does enforce them.
subdir('verify')
