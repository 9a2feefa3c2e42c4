// Builds the text that is sent for a message: the client's bytes with small additions, and
// statements that were printed anew.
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

Printed splice_finish(Splice *splice);

// After splice_finish(): where a place between edits has moved to. Text inserted at that very place
// counts as before it. Calls must come with rising offsets, and `cursor` zeroed at first.
typedef struct SpliceCursor {
    int edit, shift;
} SpliceCursor;

int splice_moved(const Splice *splice, SpliceCursor *cursor, int offset);
