// Puts the verdict column into the client's own text, where the rest of the statement needs no
// change. The backend then resolves each `*` and each name as it would anyway, and quotes the
// client's words in its errors.
//
//     SELECT * FROM t WHERE ...         SELECT *, <the verdicts> FROM t WHERE ...
//     DELETE FROM t WHERE ...           DELETE FROM t WHERE ... RETURNING <the verdicts>
#pragma once

#include "sql/tree/tree.h"

typedef struct Insertion {
    int position; // in the message
    const char *text;
} Insertion;

// `query` is the client's with the column as its last, and has these bytes of the message `sql`.
// Returns false if the column cannot be written in terms of that text.
bool insertion_find(Arena *arena, const char *sql, int start, int length, const Query *query,
                    Insertion *insertion);
