// The schema in which a PostgreSQL database holds the proxy's state. That may be a database that is
// served, so the guard refuses every statement that reaches into a schema of this name.
#pragma once

#define STATE_SCHEMA "pgweir_state"
// Their names differ from any that a user would choose, since a search path could lead to them.
#define STATE_TABLES                                                                      \
    "pgweir_format", "pgweir_logins", "pgweir_horizons", "pgweir_reads", "pgweir_writes", \
        "pgweir_reservations", "pgweir_tickets"
