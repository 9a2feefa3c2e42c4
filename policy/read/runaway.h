// Recognises a quote that was left open. The next quote in the file closes it, so the policies in
// between would be read as text, and never be enforced.
#pragma once

#include <stdbool.h>

// Whether the quoted token from `start` to `end` holds lines of a policy. A NUL follows the text.
bool runaway_quote(const char *start, const char *end);
