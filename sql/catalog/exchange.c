#include "sql/catalog/exchange.h"

#include "base/text.h"

#include <poll.h>
#include <sys/socket.h>

enum {
    SLICE_MS = 50 // between looks at `stopping`
};

static void give_up(Exchange *exchange, const char *why) {
    exchange->gave_up = why;
    (void)shutdown(PQsocket(exchange->connection), SHUT_RDWR);
}

// Returns once PQgetResult() would not block. Silence is counted in slices rather than by a clock,
// so that time for which this process was suspended is not held against the backend.
static void await_result(Exchange *exchange, Effort effort) {
    PGconn *connection = exchange->connection;
    bool brief = effort == EFFORT_BRIEF;
    int64_t limit = brief ? exchange->timeouts.brief : exchange->timeouts.lengthy, silence = 0;
    while (!exchange->gave_up && PQstatus(connection) == CONNECTION_OK && PQisBusy(connection)) {
        short events = PQflush(connection) == 1 ? POLLIN | POLLOUT : POLLIN;
        if (!PQisBusy(connection)) // a flush may read too
            return;
        int ready = poll(&(struct pollfd){PQsocket(connection), events, 0}, 1, SLICE_MS);
        silence = ready > 0 ? 0 : silence + SLICE_MS;
        if (*exchange->stopping)
            give_up(exchange, "the proxy is shutting down");
        else if (silence >= limit)
            give_up(exchange, brief ? "it did not answer within backend_timeout"
                                    : "it did not answer within catalog_timeout");
        else if (ready > 0 && !PQconsumeInput(connection))
            return;
    }
}

PGresult *exchange_next(Exchange *exchange, Effort effort) {
    await_result(exchange, effort);
    return PQgetResult(exchange->connection);
}

PGresult *exchange_last(Exchange *exchange, int sent, Effort effort) {
    PGresult *last = NULL;
    for (PGresult *result; sent && (result = exchange_next(exchange, effort));) {
        PQclear(last);
        last = result;
        if (PQstatus(exchange->connection) != CONNECTION_OK)
            break;
    }
    return last;
}

PGresult *exchange_run(Exchange *exchange, const char *sql, Effort effort) {
    return exchange_last(exchange, PQsendQuery(exchange->connection, sql), effort);
}

bool exchange_timed_out(const Exchange *exchange, const PGresult *result, Error *error) {
    const char *why = exchange->gave_up;
    if (!why && text_equal(PQresultErrorField(result, PG_DIAG_SQLSTATE), "55P03"))
        why = "a lock was held for longer than backend_timeout";
    if (why)
        error_set(error, "08006", EXCHANGE_TIMED_OUT "%s", why);
    return why != NULL;
}
