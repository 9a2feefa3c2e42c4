// The policies as read from their files: parsed, templates filled and instances collapsed, but not
// yet checked against a backend. check.h makes a PolicySet of it, again after each schema change.
// Immutable and reference-counted, so any thread may use it.
#pragma once

#include "base/error.h"
#include "base/vec.h"

typedef struct Library Library;

// `paths` is of text: files, and folders that are searched for *.pgn. Finding no policy in one of
// them is an error. Without `collapse`, every instance stays a policy of its own. NULL on error,
// whose message starts with "file:line:column: " where there is such a place.
Library *library_read(Vec paths, bool collapse, Error *error);
// The same for one file's text, as file.h cleans it.
Library *library_read_text(const char *path, const char *text, bool collapse, Error *error);

Library *library_retain(Library *library);
// NULL is allowed.
void library_release(Library *library);

// The number of policies, each instance of a template counting as one.
size_t library_count(const Library *library);
