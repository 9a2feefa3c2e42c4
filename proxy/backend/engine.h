// The engines that do not speak PostgreSQL's protocol: DuckDB, DataFusion and SQL Server. For each
// client a thread plays a PostgreSQL server at the far end of a socket pair, translates what it is
// sent (sql/dialect/), and calls the engine's driver. So the relay treats all backends alike, and
// no driver blocks its loop.
#pragma once

#include "policy/check.h"

typedef struct Engine Engine;

// Whether the URL's scheme is one of theirs.
bool engine_owns_url(const char *url);

// Loads the driver and opens the database, which blocks. `password` may be NULL. The same URL and
// password give the same Engine, which any thread may use until engine_close_all(). NULL on error.
Engine *engine_open(const char *url, const char *password, Error *error);
// Waits for the threads, whose sockets must have been closed.
void engine_close_all(void);

// The name that clients ask for, unless the settings give another.
const char *engine_database(const Engine *engine);

// A non-blocking socket on which a PostgreSQL server awaits a start-up packet or a cancel request,
// or -1. It does not block. If the proxy has `authenticated` the client, the engine sees the URL's
// user. If not, and the engine has users, the server asks for the client's password in clear.
int engine_connect(Engine *engine, bool authenticated, Error *error);

// These two block. The catalog lives in `arena`; NULL on error.
const Catalog *engine_read_catalog(Engine *engine, Arena *arena, Error *error);
bool engine_read_fingerprint(Engine *engine, uint64_t *fingerprint, Error *error);
// For checking policies against the catalog that was read last. It blocks too.
Probe engine_probe(Engine *engine);
// The engine's own SQL for a query or a write, for `explain`. NULL on error.
const char *engine_explain(Engine *engine, Arena *arena, const char *sql, Error *error);
