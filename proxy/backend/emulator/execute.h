// Runs each kind of statement for an emulated session, and manages the transactions around them.
#pragma once

#include "proxy/backend/emulator/portal.h"

// Runs a portal, or goes on with it, up to its CommandComplete or PortalSuspended.
bool execute_portal(Emulation *session, Portal *portal, int64_t limit, Error *error);
// Call this after an error. It marks a transaction block as failed, or rolls back an implicit
// transaction.
void execute_fail(Emulation *session);
// Call this at a Sync and at the end of a Query. It commits an implicit transaction.
bool execute_sync(Emulation *session, Error *error);
