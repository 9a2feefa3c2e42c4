// Keeps the catalog right after DDL that the guard would have refused to others, as when a login
// that is excepted from a policy alters its table. That client's ReadyForQuery is held back until
// the catalog has been checked, so whoever hears of the change from it is judged by the new schema.
// No other client waits.
#pragma once

#include "proxy/net/wire.h"
#include "proxy/relay/client.h"

// Whether this reply must stay in the input for now. The client is resumed when it may go on.
bool schema_change_holds_back(Client *client, const Frame *frame);
