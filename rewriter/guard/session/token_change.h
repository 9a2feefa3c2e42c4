// What a statement does to the session's token. The proxy keeps the token, and takes it out of a
// statement before the rewriter sees that.
#pragma once

#include <stdbool.h>

#define TOKEN_SETTING "pgweir.token"
#define TOKEN_HINT                                                                                 \
    "Send SET [LOCAL] pgweir.token = '...', or SELECT set_config('pgweir.token', $1, true), as a " \
    "statement of its own."

typedef enum TokenEffect {
    TOKEN_UNTOUCHED,
    TOKEN_SET,
    TOKEN_RESET, // also RESET ALL and DISCARD ALL
    // These may undo a setting, or make it last.
    TOKEN_COMMIT,
    TOKEN_ROLLBACK,
    TOKEN_SAVEPOINT,
    TOKEN_RELEASE,
    TOKEN_ROLLBACK_TO,
} TokenEffect;

enum {
    TOKEN_SAVEPOINT_SIZE = 64 // the backend ignores the rest of a name
};

typedef struct TokenChange {
    TokenEffect effect;
    bool local;
    int value_parameter, local_parameter; // of set_config; each counts from 1, and is 0 if none
    // Likewise. Such a call has no `effect` until a Bind names the token: see token_for_bind().
    int name_parameter;
    char savepoint[TOKEN_SAVEPOINT_SIZE]; // filled up with zeros
} TokenChange;

// Whether the token that was in force is gone for good, even if the statement fails.
static inline bool token_change_discards(const TokenChange *change) {
    return change->effect == TOKEN_SET || change->effect == TOKEN_RESET;
}
