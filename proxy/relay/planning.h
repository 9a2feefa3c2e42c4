// Connects a client to its planner: it makes the head message wait for whatever the planner needs.
#pragma once

#include "proxy/relay/client.h"

// The plan for a text, which the caller releases. NULL if the message must wait, and try again.
// `types` is what follows the text in a Parse message: a count, and the parameter types.
Plan *planning_get(Client *client, const char *sql, size_t length, const char *types,
                   size_t types_size);
// A command that fails with this error. The caller releases it.
Command *planning_failure(Client *client, const char *sql, const Error *error);
// The same text as `command`, under a plan that fails at this step with this error.
Command *planning_cut(const Command *command, int step, const Error *error);
