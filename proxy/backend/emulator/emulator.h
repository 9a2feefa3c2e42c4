// The backend for engines that do not speak PostgreSQL's protocol (engine.h). For each client a
// thread plays a PostgreSQL server at the far end of a socket pair: it translates what the relay
// sends (sql/dialect/), and calls the engine's driver. So the relay treats all backends alike, and
// no driver blocks its loop.
//
// Each file of this folder uses only those below it:
//
//     emulator      the BackendDriver, and a thread for each session
//     protocol      reads the client's messages and answers them
//     execute       runs each kind of statement, and manages transactions
//     statements    prepared statements
//     portal        statements that are ready to run, and their rows
//     emulation     the state of a session, and its socket
//     introspect    reads the engine's tables into a Schema
//     views         reads the engine's views
//     system_views  imitates information_schema and pg_catalog
//     schema        translates a statement against the engine's tables
//     link          one connection to the engine
//     values        PostgreSQL's text and binary forms of values
//     variables     a session's settings
#pragma once

#include "proxy/backend/interface/driver.h"

extern const BackendDriver emulator_driver;
