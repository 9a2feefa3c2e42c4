// Gets the values that the proxy supplies to a statement each time it runs (sql/tree/supplied.h).
// Each kind has a supplier. A plan has a parameter for each value, and it is filled in one of three
// ways:
//
//     in a Query                      tenant = $1          becomes   tenant = '7'
//     in an EXECUTE of such a plan    EXECUTE p (5)        becomes   EXECUTE p (5, '7')
//     in a Bind                       one more parameter after the client's: see portal_values.h
//
// The proxy's values always come last, and the backend insists on the exact count. So a client that
// sends too many or too few gets an error, and never fills one of the proxy's places.
#pragma once

#include "proxy/relay/supplier.h"

// The step whose values are needed when this step of `command` runs, or NULL if there are none.
const PlanStep *supply_running_step(const Client *client, const Command *command, int index);
// Appends the statement's values (of text, or NULL) in the order of its parameters.
SupplyResult supply_values(const SupplyRequest *request, Vec *values);
// Makes `command` render with these values for this step, as literals, until command_unfill().
// Returns how many bytes that may add to its text.
size_t supply_fill(const Client *client, Command *command, int index, Vec values);

// Returns the backend's detail about an EXECUTE with a wrong number of arguments, without the
// supplied values in its counts. Any other `detail`, and NULL, comes back as it is.
const char *supply_hide_counts(Arena *arena, const PlanStep *running, const char *detail);

// Verifies the tokens of a Query, and fills in its values. It takes over `command`, and returns the
// one to send, which may have a step that fails. NULL if the message must wait.
Command *supply_query(Client *client, Command *command);
