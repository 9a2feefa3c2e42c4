#include "proxy/token/state.h"

#include <string.h>

enum {
    // A rollback to a savepoint that has been forgotten leaves no token.
    MOST_SAVEPOINTS = 4096
};

void token_state_discard(TokenState *state) {
    jwt_release(state->jwt);
    buf_free(&state->savepoints);
    *state = (TokenState){.aborted = state->aborted};
}

void token_state_copy(TokenState *state, const TokenState *other) {
    token_state_discard(state);
    *state =
        (TokenState){jwt_retain(other->jwt), other->local, other->undoable, other->aborted, {0}};
    if (other->savepoints.length)
        buf_add(&state->savepoints, other->savepoints.data, other->savepoints.length);
}

static void end_transaction(TokenState *state, bool commits) {
    if (state->local || (state->undoable && !commits))
        token_state_discard(state);
    state->undoable = state->aborted = false;
    buf_free(&state->savepoints);
}

// The offset after the newest savepoint of this name, or 0 if that is older than the token.
static size_t find_savepoint(const TokenState *state, const char *name) {
    size_t end = state->savepoints.length;
    while (end && strcmp(state->savepoints.data + end - TOKEN_SAVEPOINT_SIZE, name) != 0)
        end -= TOKEN_SAVEPOINT_SIZE;
    return end;
}

static void apply_savepoint(TokenState *state, const TokenChange *change) {
    Buf *savepoints = &state->savepoints;
    if (change->effect == TOKEN_SAVEPOINT) {
        if (savepoints->length == (size_t)MOST_SAVEPOINTS * TOKEN_SAVEPOINT_SIZE)
            buf_drop(savepoints, savepoints->length / 2);
        buf_add(savepoints, change->savepoint, TOKEN_SAVEPOINT_SIZE);
        return;
    }
    size_t end = find_savepoint(state, change->savepoint);
    if (end)
        buf_resize(savepoints, end - (change->effect == TOKEN_RELEASE ? TOKEN_SAVEPOINT_SIZE : 0));
    else if (change->effect == TOKEN_RELEASE)
        buf_free(savepoints);
    else
        token_state_discard(state);
}

void token_state_apply(TokenState *state, const TokenChange *change, const TokenSetting *setting) {
    if (change->effect == TOKEN_UNTOUCHED)
        return;
    if (token_change_discards(change))
        token_state_discard(state);
    else if (change->effect == TOKEN_COMMIT || change->effect == TOKEN_ROLLBACK)
        end_transaction(state, change->effect == TOKEN_COMMIT && !state->aborted);
    else if (state->undoable)
        apply_savepoint(state, change);
    state->aborted = false;
    if (change->effect == TOKEN_SET && setting && setting->jwt)
        *state = (TokenState){
            .jwt = jwt_retain(setting->jwt), .local = setting->local, .undoable = true};
}

void token_state_ready(TokenState *state, char status) {
    if (status == 'I')
        end_transaction(state, !state->aborted);
    state->aborted = status == 'E';
}

void token_settings_free(TokenSettings *settings) {
    for (int i = 0; i < settings->count; i++)
        jwt_release(settings->items[i].jwt);
    quota_free(settings->items);
    *settings = (TokenSettings){0};
}
