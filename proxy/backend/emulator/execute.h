// Runs each kind of statement for an emulated session, and manages the transactions around them.
#pragma once

#include "proxy/backend/emulator/portal.h"

// Runs a portal, or goes on with it, up to its CommandComplete or PortalSuspended.
bool execute_portal(Emulation *session, Portal *portal, int64_t limit, Error *error);
// After an error, and at the end of a Query or at a Sync.
void execute_fail(Emulation *session);
bool execute_sync(Emulation *session, Error *error);
