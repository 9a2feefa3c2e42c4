// The driver for PostgreSQL. libpq holds one connection, for the catalog. Clients are sent to the
// address at which that connection ended up, so they reach the server whose catalog was read, and
// follow it through name lookups, lists of hosts and failovers.
#pragma once

#include "proxy/backend/interface/driver.h"

extern const BackendDriver postgres_driver;

// The driver's select(), which connects first if it must.
bool postgres_select_connected(Backend *backend, Arena *arena, const char *sql, Vec *values,
                               Error *error);
// Sends SQL on the connection that is open, and appends its values as text. `decimal`, if not NULL,
// is the value of $1, which is declared as numeric. An error keeps its detail.
bool postgres_query(Backend *backend, Arena *arena, const char *sql, const char *decimal,
                    Vec *values, Error *error);
