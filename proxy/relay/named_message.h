// Handles the messages that name a prepared statement or a portal: Bind, Describe, Execute and
// Close. request.h says what a handler returns.
#pragma once

#include "proxy/net/wire.h"
#include "proxy/relay/client.h"

bool named_message_bind(Client *client, const Frame *frame);
bool named_message_describe_or_close(Client *client, const Frame *frame);
// A portal that is not known here is a cursor, whose policies were applied when it was declared.
bool named_message_execute(Client *client, const Frame *frame);
