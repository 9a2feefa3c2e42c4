// The schema in which a PostgreSQL database holds the proxy's state. That may be a database that is
// served, so the guard refuses every statement that reaches into a schema of this name.
#pragma once

#define STATE_SCHEMA "pgweir_state"
