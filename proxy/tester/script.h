// Reads a file for `pgweir test`: SQL, in which comments say who sends each statement and what must
// come back. docs/testing.md has the format.
//
//     -- as agent
//     -- claims {"tenant": 1}
//     SELECT id, note FROM invoices;
//     --> 1|ink
#pragma once

#include "base/error.h"
#include "base/vec.h"

// What a statement does to its transaction. The file's own transaction must outlast it.
typedef enum Control {
    CONTROL_NONE,
    CONTROL_BEGIN,
    CONTROL_COMMIT,
    CONTROL_ROLLBACK,
} Control;

typedef struct Example {
    const char *sql;
    int line;
    // Each is NULL unless a comment just before this statement changes it. A new login has no token
    // unless it is given one, and "" for the claims takes the token away.
    const char *login, *claims;
    Vec expected; // of text: what follows each "-->"
    bool ordered; // it has an ORDER BY of its own, so the order of its rows counts
    Control control;
} Example;

typedef struct Script {
    const char *path;
    Vec examples;
} Script;

// NULL on error, whose message starts with the path and the line.
Script *script_read(Arena *arena, const char *path, Error *error);
