// Runs the clients of one loop. Every event of a client, on either socket or from another thread,
// calls one function, which lets each stage do what it can and then chooses what to wait for.
//
//     pump --> auth/auth.h        until the login is over
//          --> reply.h            from the backend to the client
//                --> report.h         errors, notices, the audit log
//                --> aborted.h        a transaction that must stay aborted
//          --> request.h          from the client to the backend
//                --> backlog.h        limits on what is held for the client
//                --> prepared.h       prepared statements that are out of date
//                --> planning.h       the plan for a text, from plan/planner.h
//                --> pooler.h         a pooler's server connection, before each transaction
//                --> internal_query.h the proxy's own queries
//                --> naming.h         which name the backend gets for a prepared statement
//                --> alias.h          those names, in SQL and in errors
//          --> reuse.h            a repeated point query, through a kept statement
//
// Calls go only down this list, and all of them work on the data of client.h. A stage that must
// wait leaves its message in the input, and is given it again at a later event.
#pragma once

#include "proxy/relay/client.h"

// Makes a new client of an accepted socket.
void pump_add_client(ClientGroup *group, int fd, const Address *peer);
// Closes the idle clients now, and each of the others when it becomes idle.
void pump_drain(ClientGroup *group);
// Closes all clients now, even in the middle of a transaction.
void pump_close_all(ClientGroup *group);
// Frees what the clients shared, once none is left.
void pump_free(ClientGroup *group);
