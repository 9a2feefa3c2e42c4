// Reports what became of a statement. The client gets errors and notices, with any value that a
// policy protects taken out. The operator gets the log, the audit log and the metrics.
#pragma once

#include "proxy/net/wire.h"
#include "proxy/relay/client.h"

// The statement that the backend is running for `pending`. For an EXECUTE, that is the prepared
// statement. NULL if it is not known.
const PlanStep *report_running_step(const Client *client, const Pending *pending);
// Whether that statement is being run. The step of a PREPARE describes a query that does not run
// yet.
bool report_runs_query(const Pending *pending);

// Returns false if an ErrorResponse must wait for a ticket. It is then given again.
bool report_admit_error(Client *client, Pending *pending, const Frame *frame);
// Passes on an ErrorResponse or a NoticeResponse. `pending` is NULL if it answers no request.
void report_error(Client *client, const Pending *pending, const Frame *frame, bool fatal);
void report_notice(Client *client, const Pending *pending, const Frame *frame);
// `ending` is the statement's CommandComplete or PortalSuspended.
void report_success(Client *client, const Pending *pending, const Frame *ending);
// Empties the queue of a connection that is ending, and records its unanswered statements as lost.
void report_lost(Client *client);
