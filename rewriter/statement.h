// Takes one statement through the rewriter's stages. The guard checks it first. A governed
// statement is then parsed, bound, enforced, verified and printed; any other keeps the client's
// text, with at most a few insertions.
#pragma once

#include "rewriter/classes.h"
#include "rewriter/splice.h"

// The state of one call of rewriter_run().
typedef struct MessageRewrite {
    Arena *arena;
    const Rewriter *rewriter;
    const RewriteRequest *request;
    Rewrite *rewrite;
    Error *error; // of the current statement
    Lookup lookup;
    Splice splice;
} MessageRewrite;

// Adds the statement's step to the message's rewrite, and its edits to the splice. Returns false if
// it must not be sent. Unless `is_last`, the lookup learns what it changes for those that follow.
bool statement_decide(MessageRewrite *message, const RawStatement *raw, bool is_last);
