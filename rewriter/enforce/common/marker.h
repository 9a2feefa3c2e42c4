// Makes the texts with which rewritten SQL ends a statement (see stop.h), and tells them from a
// client's imitations. A marker is a body and a seal:
//
//     pgweir:stop:06368656170:1f0c22d79be1a07c5533e8d2
//
// The seal is a tag for the statement's shape, and a signature of that tag and the body. Its key is
// drawn once for each process. So one statement always gets the same markers, and a marker that a
// client has seen, say in EXPLAIN, does not pass in a statement of another shape.
#pragma once

#include "base/arena.h"

#include <stddef.h>

// The length of a tag, in hexadecimal digits.
enum {
    MARKER_TAG_LENGTH = 8
};

typedef struct MarkerTag {
    char text[MARKER_TAG_LENGTH + 1];
} MarkerTag;

// Returns a marker that is yet to be sealed. `body` starts with "pgweir:", and holds only
// lower-case letters, digits, ':' and '-'.
const char *marker_new(Arena *arena, const char *body);

// The tag for statements whose text, without its literals, is these bytes.
MarkerTag marker_tag(const char *shape, size_t length);
// Seals, in place, each marker in the SQL. Its length stays the same.
void marker_seal(char *sql, const MarkerTag *tag);

// If the value that an error's `message` quotes is a sealed marker, returns its body. Else NULL.
// Unless `tag` is NULL, the marker must have that tag.
// `rest` receives what follows the marker in the message.
const char *marker_read(Arena *arena, const char *message, const MarkerTag *tag, const char **rest);
