// Divides a message into statements, and ends it at one that fails. As in PostgreSQL, the
// statements before that one still run. See docs/verdicts.md, "What the client sees".
#pragma once

#include "rewriter/result.h"

// Parses a message into `statements`, of RawStatement. If `cut_short`, `sql` is only its start.
// `version` is the server's, which decides how some words are read.
//
// A statement that is too deep or too long to parse, or that the backend may lex otherwise, ends
// the list and sets the rewrite's error. A syntax error sets it too, and leaves the list empty.
void message_parse(Arena *arena, const SessionFacts *facts, int version, const char *sql,
                   bool cut_short, Vec *statements, Rewrite *rewrite);

// Sets the error for a message that is longer than max_statement_bytes.
void message_refuse_size(Error *error, size_t limit);

// Makes `error` that of the statement at `index`, which has these bytes of the client's text. It
// drops the steps from there on, and any error of theirs.
void message_fail_at(Rewrite *rewrite, int index, int start, int length, const Error *error);
