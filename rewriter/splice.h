// Builds the text that is sent for a message, by applying edits to the client's text. An edit is a
// small insertion, such as a schema, or a whole statement that was rewritten.
#pragma once

#include "base/buf.h"
#include "sql/print/print.h"

typedef struct Splice {
    Arena *arena;
    const char *sql;
    Vec edits; // of Edit
} Splice;

// Puts `printed` in the place of `length` bytes at `position`. Edits may come in any order, but
// must not overlap. The same insertion twice counts once.
void splice_replace(Splice *splice, int position, int length, Printed printed);
void splice_insert(Splice *splice, int position, const char *text);

// Whether an edit starts within these bytes, and the way to take all such edits back.
bool splice_touches(const Splice *splice, int position, int length);
void splice_forget(Splice *splice, int position, int length);

// Returns the edited text. Its spans map it back to the client's, for the cache and for errors.
Printed splice_finish(Splice *splice);

// After splice_finish(), splice_moved() maps an offset in the client's text to one in the result.
// The offset must not lie inside an edit, and text inserted exactly there counts as before it.
// Start with a zeroed cursor, and call with rising offsets.
typedef struct SpliceCursor {
    int edit, shift;
} SpliceCursor;

int splice_moved(const Splice *splice, SpliceCursor *cursor, int offset);
