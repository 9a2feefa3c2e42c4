// Takes tokens out of a client's SQL, before anything else reads it. So neither the backend, nor
// the cache, nor a log, nor an error can come to hold one.
//
//     SET pgweir.token = 'eyJ...'                  becomes   SET pgweir.token = ''
//     set_config('pgweir.token', 'eyJ...', true)   becomes   set_config('pgweir.token', '', true)
//
// It works on the lexemes, and so also on a text that does not parse. Whether a statement really
// sets the token is for the rewriter to say. In any other statement that mentions pgweir.token, or
// computes the name that it gives set_config, what may be a token is wiped. Such a statement must
// then not run.
#pragma once

#include "base/buf.h"
#include "base/vec.h"

typedef struct Extracted {
    int statement;     // counts from 0, and leaves out empty ones
    const char *token; // "" if it is a parameter; NULL if it was wiped
} Extracted;

// A quick test. If it is false, extract_tokens() would find nothing.
bool extract_may_find(const char *sql, size_t length);
// Whether these bytes hold the setting's name, in any case.
bool extract_has_name(const char *bytes, size_t length);

// Returns an Extracted for each statement that it changed, in their order. `out` gets the text, in
// which the later statements have kept their places.
Vec extract_tokens(Arena *arena, const char *sql, Buf *out);
