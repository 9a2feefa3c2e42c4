// Gives a ticket to a statement that an ASK policy has stopped. The backend's error waits until the
// ticket is stored, and its hint then says where the ticket stands:
//
//     ERROR:  pgweir: stopped by policy "large"
//     HINT:   Ask a person to approve ticket 3f9a0c51d2e7 and then send the same statement again.
#pragma once

#include "proxy/relay/client.h"
#include "rewriter/redact.h"

// Whether an error that answers `pending` may come from an ASK policy that gives tickets.
bool approval_stop_may_apply(const Pending *pending, const PlanStep *running);
// Call this before such an error is passed on, if it is a stop with a digest. Returns false if the
// error must wait. It is then given again.
bool approval_stop_admit(Client *client, Pending *pending, const PlanStep *running,
                         const Stop *stop);
// Changes the report of any stop with a digest. Returns the id of its ticket, or NULL.
const char *approval_stop_explain(Arena *arena, const Client *client, const Pending *pending,
                                  Report *report);
