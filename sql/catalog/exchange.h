// Sends queries through libpq, and waits for their results for a limited time. When the time is up,
// or the process is stopping, it shuts the socket. That call and all later ones then fail as they
// would on a lost connection.
#pragma once

#include "base/error.h"

#include <libpq-fe.h>
#include <stdatomic.h>
#include <stdint.h>

// For how many milliseconds the backend may stay silent.
typedef struct Timeouts {
    int64_t brief; // backend_timeout: to connect, to get a lock, and for a query that does no work
    int64_t lengthy; // catalog_timeout: for any other query
} Timeouts;

typedef enum Effort {
    EFFORT_BRIEF,
    EFFORT_LENGTHY,
} Effort;

typedef struct Exchange {
    PGconn *connection; // in libpq's non-blocking mode
    Timeouts timeouts;
    const atomic_bool *stopping;
    const char *gave_up; // why the socket was shut, or NULL; cleared for each new connection
} Exchange;

// Like PQgetResult().
PGresult *exchange_next(Exchange *exchange, Effort effort);
// Waits for all the results of what one of libpq's PQsend functions has sent, and returns the last.
// `sent` is what that function returned. The caller clears the result, which may be NULL.
PGresult *exchange_last(Exchange *exchange, int sent, Effort effort);
// Like PQexec().
PGresult *exchange_run(Exchange *exchange, const char *sql, Effort effort);

// How the message of the following error starts.
#define EXCHANGE_TIMED_OUT "stopped waiting for the backend: "

// If the result failed because the backend did not answer or give a lock in time, sets an error of
// class 08, as waiting may cure that. Returns whether it did.
bool exchange_timed_out(const Exchange *exchange, const PGresult *result, Error *error);
