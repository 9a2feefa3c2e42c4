// Runs EXPLAIN for an emulated session. sql/dialect/explain.h says whose plan it shows.
#pragma once

#include "proxy/backend/emulator/portal.h"

// Leaves the plan's lines in the portal, as its rows. Returns false on error.
bool explain_query_run(Emulation *session, Portal *portal, Error *error);
