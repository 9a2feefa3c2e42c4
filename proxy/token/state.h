// A session's token, and what transactions do to it. It follows PostgreSQL's rules for a setting,
// with one difference: where those would bring the earlier value back, there is no token.
#pragma once

#include "proxy/identity/jwt.h"
#include "rewriter/guard/session/token_change.h"

// What one run of a TOKEN_SET sets.
typedef struct TokenSetting {
    Jwt *jwt; // NULL for an empty text
    bool local;
} TokenSetting;

// What the statements of one message set, by step. It holds their tokens.
typedef struct TokenSettings {
    TokenSetting *items;
    int count;
} TokenSettings;

// A zeroed state has no token.
typedef struct TokenState {
    Jwt *jwt;
    bool local;     // it ends with the transaction
    bool undoable;  // it was set in the transaction that is open
    bool aborted;   // that transaction has had an error, so a COMMIT rolls it back
    Buf savepoints; // those made since it was set, each in TOKEN_SAVEPOINT_SIZE bytes
} TokenState;

// Takes in a statement that succeeds. `setting` is read for a TOKEN_SET, and NULL sets no token.
void token_state_apply(TokenState *state, const TokenChange *change, const TokenSetting *setting);
// Takes in the transaction status of a ReadyForQuery.
void token_state_ready(TokenState *state, char status);
void token_state_copy(TokenState *state, const TokenState *other);
// Leaves no token, and frees what the state holds.
void token_state_discard(TokenState *state);

void token_settings_free(TokenSettings *settings);
