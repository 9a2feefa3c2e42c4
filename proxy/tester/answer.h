// What came back for one statement of a test, and whether that is what its "-->" lines say.
#pragma once

#include "base/buf.h"
#include "proxy/tester/script.h"

#include <libpq-fe.h>

// Its texts are safe to print.
typedef struct Answer {
    Vec rows; // of text, as "a|b|NULL"
    bool has_columns;
    const char *tag;
    // These are NULL unless it failed. `failure` is "stopped by NAME", "refused" or the SQLSTATE.
    const char *failure, *sqlstate, *message, *stopped_by;
} Answer;

// Sends the statement, and waits for all of its answer.
Answer answer_fetch(Arena *arena, PGconn *connection, const char *sql);
// Whether the statement returned or wrote a row.
bool answer_has_rows(const Answer *answer);
// An example with no "-->" only has to succeed.
bool answer_matches(Arena *arena, const Answer *answer, const Example *example);
// Adds the lines that were expected and those that came, marked "-" and "+" where they differ.
void answer_add_difference(Arena *arena, const Answer *answer, const Example *example, Buf *out);
