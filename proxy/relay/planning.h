// Connects a client to its planner: it makes the head message wait for whatever the planner needs.
#pragma once

#include "proxy/relay/client.h"

// The plan for a text, which the caller releases. NULL if the message must wait, and try again.
Plan *planning_get(Client *client, const char *sql, size_t length);
// A command that fails with this error. The caller releases it.
Command *planning_failure(Client *client, const char *sql, const Error *error);
