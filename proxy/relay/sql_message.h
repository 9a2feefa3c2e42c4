// Handles the messages that hold SQL: Query and Parse. Each gets its plan, and the backend gets the
// plan's text. request.h says what a handler returns.
#pragma once

#include "proxy/net/wire.h"
#include "proxy/relay/client.h"

enum {
    MAX_SMALL_MESSAGE = 10000 // the backend's limit; also the room for a big message's names
};

bool sql_message_is_too_long(const Client *client, const Frame *frame);
bool sql_message_query(Client *client, const Frame *frame);
// Gives a Query the plan that fails with this error after its opening transaction commands. Returns
// false if it has none.
bool sql_message_fail_after_opening(Client *client, const Frame *frame, const Error *error);
bool sql_message_parse(Client *client, const Frame *frame);
