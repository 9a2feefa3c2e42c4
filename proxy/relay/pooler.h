// Keeps clients apart when a pooler stands between the proxy and PostgreSQL. Such a pooler may give
// each transaction another server connection, with whatever other clients left there: prepared
// statements, temporary tables, held cursors, a role, settings. See docs/operations.md, "Pooling".
//
// A client's first message waits until the proxy knows whether there is a pooler. Without one, this
// module does nothing more. With one, each transaction is preceded by a "lease":
//
//  1. The proxy reads the server connection's mark, a random text that only the proxy can set.
//  2. Unless that is the mark which this client left last, it sends DISCARD ALL and sets a new one.
//  3. It trusts no statement that was prepared in an earlier lease: prepared.h prepares it again.
//
// No Sync is sent between these steps and the client's message. The pooler therefore sees no
// ReadyForQuery, and cannot change the server connection. So a client finds its session either as
// it left it, or new.
#pragma once

#include "proxy/relay/client.h"

// Returns true if the client's next message will reach a session that holds only its own state.
// Otherwise the message must wait, and try again.
bool pooler_lease(Client *client);
// Ends a lease in which the client has sent nothing yet. Call it before waiting for the catalog,
// whose reader may need the same server connection.
void pooler_release(Client *client);
