// Gets the plan for a client's text: from the cache, or from the rewriter, fetching what that asks
// for. Big texts are rewritten off the loop.
#pragma once

#include "proxy/relay/client.h"

// Gives a new client its session.
void planner_begin(Client *client, const Snapshot *snapshot);
// Notices a new snapshot. False if the client's database is no longer served.
bool planner_follow(Client *client);
// The caller releases it. NULL if the message must wait, and ask again.
Plan *planner_text(Client *client, const char *sql, size_t length);
// A command that fails with this error.
Command *planner_failure(Client *client, const char *sql, const Error *error);
// Frees a result that nobody asked for again.
void planner_forget(Client *client);
