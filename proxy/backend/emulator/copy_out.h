// Writes the messages of COPY TO STDOUT as PostgreSQL does: one for each row.
#pragma once

#include "base/buf.h"
#include "sql/parse/options.h"

typedef struct CopyOut {
    const CopyOptions *options;
    Vec columns;  // of Column
    bool *quoted; // for each column: FORCE_QUOTE names it
    bool *binary; // for each column, all alike
    bool begun;   // a CopyData message has been written
} CopyOut;

// Returns NULL, and sets the error, if the options name a column that there is not.
CopyOut *copy_out_new(Arena *arena, const CopyOptions *options, Vec columns, Error *error);
// Appends CopyOutResponse, and the line of names if one is wanted.
void copy_out_add_start(CopyOut *copy, Buf *out);
// Appends a row that an adapter gave.
void copy_out_add_row(CopyOut *copy, Buf *out, const char *row);
// Appends all that follows the last row, up to CopyDone.
void copy_out_add_end(CopyOut *copy, Buf *out);
