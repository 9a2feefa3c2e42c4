// Runs one file of examples through the embedded proxy, in a transaction that is rolled back.
//
// Each statement follows a savepoint, so that the file goes on after an error. The file's own
// BEGIN, COMMIT and ROLLBACK become a savepoint too, so nothing that it does is ever committed.
#pragma once

#include "proxy/tester/answer.h"
#include "proxy/tester/embedded.h"

typedef struct Result {
    const Example *example;
    Answer answer;
    const char *audit_line;
    const char *login, *token; // with which it was sent
    bool matches;
    bool undone; // by the file's own ROLLBACK
} Result;

// Appends a Result for each example. The first is sent by `login`, unless it names its own. Returns
// false if the file could not be run to its end.
bool run_script(Arena *arena, Embedded *embedded, const Script *script, const char *login,
                Vec *results, Error *error);
