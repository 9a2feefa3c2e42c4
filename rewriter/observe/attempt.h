// Tries to give one statement a verdict column for some policies. It fails unless the result is
// sure to behave as the statement does without them: it may hold nothing that ends a statement,
// need no further privilege, and must still satisfy the verifier.
#pragma once

#include "rewriter/observe/grants.h"
#include "rewriter/observe/insertion.h"
#include "rewriter/observe/letters.h"
#include "sql/dialect/dialect.h"
#include "sql/print/print.h"

// All that an attempt depends on, apart from the policies.
typedef struct Attempt {
    Arena *arena;
    EnforceInput input;        // its policies are all that are observed for the login
    const PolicySet *enforced; // the login's enforced policies
    const Statement *plain;    // the statement as it would be sent, which is left as it is
    bool is_rewritten;         // enforced policies have changed it
    bool is_edited;            // the guard has edited the client's text, and `plain` lacks that
    const char *sql;           // the message, of which the statement has these bytes
    int start, length;
    const Grants *grants;
    const char *role;
    const Dialect *dialect; // what the SQL will be translated to, or NULL
    size_t max_bytes;
} Attempt;

// The statement with its verdict column.
typedef struct Attempted {
    Insertion insertion; // into the client's text, if its `text` is set
    Printed printed;     // else what replaces that text
    const char *tag;     // as in Enforced, if the attempt has turned a write into a SELECT
    bool uses_client_user;
} Attempted;

// `watched` is of Watched.
bool attempt_verdicts(const Attempt *attempt, Vec watched, Attempted *result);
// Whether the witnesses of a statement can still be followed once it has been enforced.
bool attempt_can_follow(const Attempt *attempt, const Statement *original);
// Runs the enforcer on a copy of a statement. Returns the copy, or NULL with `error` set.
Statement *attempt_enforce(Arena *arena, const EnforceInput *input, const Statement *statement,
                           Enforced *enforced, Error *error);
