// Follows the session's token through a client's messages. The proxy keeps the token. The backend
// runs each statement that sets one with '' in its place, and so gives the replies and errors of a
// setting.
//
// There are two states (token/state.h). `confirmed` follows the replies. `sent` is what will hold
// if all that was sent succeeds. A later message of the same batch may count on that, since the
// backend skips it after an error. One of a later batch waits for the replies, if they could make a
// difference.
//
// A message that would have set a token discards the one before, even if it is refused, fails or is
// skipped. Otherwise the next tenant's statements could run under the last one's token.
#pragma once

#include "proxy/net/wire.h"
#include "proxy/relay/client.h"

// ---- For every message

// Returns the message to handle in place of `frame`: the same, or a copy without its tokens.
Frame token_take_out(Client *client, const Frame *frame);
// Call this when the message has been sent on or dropped. `batch` is the number of its batch.
void token_note_handled(Client *client, const Frame *frame, uint64_t batch);
// Call this with each further part of a big message, if that is dropped unread.
void token_note_dropped(Client *client, const char *bytes, size_t length);

// ---- For the messages that are sent

// Verifies the tokens of a Query. Returns the step that must fail, with its error, or else -1.
int token_check_query(Client *client, const Command *command, Error *error);
// Gives the command of a Parse its token, if it has one. Returns false with an error if it is
// refused.
bool token_check_parse(Client *client, Command *command, Error *error);
// Takes over the statement of a Bind, and returns the command for its portal. That is another if
// the statement is set_config($1, $2, ...), and $1 names the token. NULL is allowed.
Command *token_for_bind(Command *command, Reader bind);
// Refuses a Bind that would give the backend a token, as in set_config($1, $2, true), other().
bool token_check_bind(const Client *client, const Command *command, Reader bind, Error *error);
// Returns false if a Parse, Bind or Execute of this command must wait.
bool token_admits(Client *client, const Command *command);
// Verifies the token that an Execute sets. `bind` is its portal's: see portal_values.h.
bool token_check_execute(Client *client, const Command *command, Reader bind, Error *error);

// ---- Reading the token

// Returns true if it is known which token the head message starts with. Otherwise that must wait.
bool token_await(Client *client);

// Gives the token in force at each step of the head message, once its own tokens are verified.
typedef struct TokenCursor {
    const Client *client;
    const Command *command;
    TokenState state;
    int step;
} TokenCursor;

TokenCursor token_cursor(const Client *client, const Command *command);
// NULL if there is none. Call it with rising steps.
Jwt *token_in_force(TokenCursor *cursor, int step);
void token_cursor_free(TokenCursor *cursor);

// Sets `value` to a claim, or to NULL. Fails if the token has expired, or its key is gone.
bool token_claim(const Client *client, Jwt *token, const char *name, const char **value,
                 Error *error);

// The token in force for the statement that is being answered, or NULL.
static inline Jwt *token_of_reply(const Client *client) {
    return client->token.confirmed.jwt;
}

// ---- For the replies

// Call this when the current statement of `pending` has succeeded.
void token_note_done(Client *client, const Pending *pending);
