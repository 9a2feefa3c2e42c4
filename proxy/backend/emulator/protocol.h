// Plays the server's side of PostgreSQL's protocol: start-up, simple queries and extended queries.
#pragma once

#include "proxy/backend/emulator/emulation.h"

// Serves the session's socket until it ends, and then frees what the session holds.
void protocol_serve(Emulation *session);
