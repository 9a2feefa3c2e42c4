// Keeps a transaction aborted, on a server that would let it go on.
//
// Hyper, and so perhaps Umbra, forgets at each Sync that its transaction has failed, though it
// still reports that. The client could then commit what it wrote before a kill. An error in a Query
// aborts the transaction until the next Sync, so the proxy sends one after each:
//
//     Parse, Bind, Execute, Sync      an error, and ReadyForQuery 'E'
//     Query "SELECT pgweir_refused"   hidden
//     Query "COMMIT"                  ROLLBACK
//
// On other servers these functions do nothing.
#pragma once

#include "proxy/relay/client.h"

// Whether the client's next message must wait, because the hidden Query may have to go first.
bool aborted_holds_back(const Client *client);
// Call this once the ReadyForQuery of a Sync has been handled.
void aborted_note_synced(Client *client);
