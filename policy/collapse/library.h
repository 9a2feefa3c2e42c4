// A Library holds the policies as read from their files: templates are filled and instances are
// collapsed, but nothing is checked against a backend yet. compile/check.h makes a PolicySet from
// it, and does so again after each schema change without reading the files.
//
// A library is immutable and reference-counted, so any thread may use it.
#pragma once

#include "base/error.h"
#include "base/vec.h"

#include <stdint.h>

typedef struct Library Library;

// `paths` is of text: files, and folders that are searched for *.pgn. Finding no policy in one of
// them is an error. Without `collapse`, every instance stays a policy of its own. NULL on error,
// whose message starts with "file:line:column: " where there is such a place.
// `observe_all` takes each policy as if it said OBSERVE, so none is merged with another.
Library *library_read(Vec paths, bool collapse, bool observe_all, Error *error);
// The same for the text of one file, as file_read_text() returns it.
Library *library_read_text(const char *path, const char *text, bool collapse, Error *error);

Library *library_retain(Library *library);
// NULL is allowed.
void library_release(Library *library);

// The number of policies, each instance of a template counting as one.
size_t library_count(const Library *library);
// A number that changes when the enforced ASK policies of this name do, though not with their
// comments or layout. It is the same in every process, and 0 if there is no such policy.
uint64_t library_ask_fingerprint(const Library *library, const char *name);
bool library_has_asks(const Library *library);
