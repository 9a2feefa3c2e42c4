// The backend for engines that do not speak PostgreSQL's protocol (engine.h). For each client a
// thread plays a PostgreSQL server at the far end of a socket pair: it translates what the relay
// sends (sql/dialect/), and calls the engine's driver. So the relay treats all backends alike, and
// no driver blocks its loop.
//
//     emulator.c  the BackendDriver, its threads, and cancel requests
//     emulation.c    the protocol's messages          execute.c  what each statement does
//     link.c      one connection to the engine     schema.c   the engine's tables as a Catalog
#pragma once

#include "proxy/backend/backend.h"

extern const BackendDriver emulator_driver;
