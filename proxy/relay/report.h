// Tells what became of a statement: the client, in errors and notices that carry no governed value,
// and the operator, in the log, the audit log and the metrics.
#pragma once

#include "proxy/net/wire.h"
#include "proxy/relay/client.h"

// The statement that `pending` is at; for an EXECUTE, the one that was prepared. NULL if it is not
// known.
const PlanStep *report_running_step(const Client *client, const Pending *pending);
// False while it is at a PREPARE, whose step describes what is yet to run.
bool report_runs_query(const Pending *pending);

// `pending` is NULL if the backend speaks unasked.
void report_error(Client *client, const Pending *pending, const Frame *frame, bool fatal);
void report_notice(Client *client, const Pending *pending, const Frame *frame);
void report_success(Client *client, const Pending *pending);
// The connection is ending: accounts for the statements that have no answer.
void report_lost(Client *client);
