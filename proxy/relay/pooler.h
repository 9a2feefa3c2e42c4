// Keeps clients apart when a pooler stands between the proxy and PostgreSQL. Such a pooler may give
// each transaction another server connection, with whatever other clients left there: prepared
// statements, temporary tables, held cursors, a role, settings. See docs/pooling.md.
//
// A client's first message waits until the proxy knows whether there is a pooler. Without one, this
// module does nothing more. With one, each transaction is preceded by a "lease":
//
//  1. The proxy reads the server connection's mark, a random text that only the proxy can set.
//  2. Unless that is the mark which this client left last, it sends DISCARD ALL and sets a new one.
//     prepared.h then prepares each statement again, when it is next used.
//
// No Sync is sent between these steps and the client's message. The pooler therefore sees no
// ReadyForQuery, and cannot change the server connection. So a client finds its session either as
// it left it, or new.
//
// Where the mark has been there every time, as in session mode, step 1 is cheaper. The mark is also
// the name of a prepared statement, and the proxy sends a Describe of that, with the client's batch
// right behind it. If the Describe fails, the backend skips the batch, and the proxy handles it
// again from its start. A Query does wait for the Describe: PgBouncer counts on a ReadyForQuery for
// each, and would never take the server connection back if one were skipped.
#pragma once

#include "proxy/net/wire.h"
#include "proxy/relay/client.h"

// Returns true if the client's next message will reach a session that holds only its own state.
// Otherwise the message must wait, and try again.
bool pooler_lease(Client *client);
// Whether the message may be handled, or else must wait until the mark is confirmed.
bool pooler_admits(Client *client, const Frame *frame);
// Keeps a copy of a message that may have to be handled again.
void pooler_note_handled(Client *client, const Frame *frame);
// Call this when the Describe of the mark has failed, because it is `missing` or for another cause.
// It puts the messages that the backend skips back into the client's input.
void pooler_take_back(Client *client, bool missing);
// Ends a lease in which the client has sent nothing yet. Call it before waiting for the catalog,
// whose reader may need the same server connection.
void pooler_release(Client *client);
