// The process's counters and gauges, for any thread, and their Prometheus text.
#pragma once

#include "base/buf.h"

#include <stdatomic.h>
#include <stdint.h>

// What became of a statement. These are also the audit log's words.
typedef enum Outcome {
    OUTCOME_PASSED,   // it ran, and was not governed
    OUTCOME_ENFORCED, // it ran under policies
    OUTCOME_STOPPED,
    OUTCOME_REFUSED,
    OUTCOME_FAILED, // any other error
    OUTCOME_LOST,   // the connection ended before the answer did
    OUTCOME_COUNT,
} Outcome;

typedef enum Metric {
    METRIC_STATEMENTS, // one for each Outcome, from here on
    METRIC_CONNECTIONS = OUTCOME_COUNT,
    METRIC_ACCEPTED,
    METRIC_REJECTED,
    METRIC_LOGIN_FAILURES,
    METRIC_BACKEND_FAILURES,
    METRIC_CACHE_HITS,
    METRIC_CACHE_MISSES,
    METRIC_CACHE_BYTES,
    METRIC_MEMORY_BYTES, // these two are the budget's, and are not added to
    METRIC_MEMORY_LIMIT,
    METRIC_MEMORY_WAITS,
    METRIC_MEMORY_REFUSALS,
    METRIC_WORK_REFUSALS,
    METRIC_REWRITES_DEFERRED,
    METRIC_REWRITES_RUNNING,
    METRIC_REWRITES_STOPPED,
    METRIC_CLIENT_PAUSES,
    METRIC_RELOADS,
    METRIC_RELOAD_FAILURES,
    METRIC_CATALOG_READS,
    METRIC_CATALOG_UPDATES,
    METRIC_CATALOG_WAITS,
    METRIC_CATALOG_FAILURES,
    METRIC_STATE_FAILURES,
    METRIC_TICKETS_CREATED,
    METRIC_TICKETS_WITHHELD,
    METRIC_TICKETS_APPROVED,
    METRIC_TICKETS_DENIED,
    METRIC_TICKETS_USED,
    METRIC_WEBHOOK_FAILURES,
    METRIC_CONSOLE_LOGIN_FAILURES,
    METRIC_AUDIT_DROPPED,
    METRIC_COUNT,
} Metric;

extern _Atomic int64_t metrics_values[METRIC_COUNT];

static inline void metrics_add(int metric, int64_t amount) {
    atomic_fetch_add_explicit(&metrics_values[metric], amount, memory_order_relaxed);
}

const char *metrics_outcome_name(Outcome outcome);
void metrics_print(Buf *out);
// These print a metric whose values are kept elsewhere: first its heading, and then one line for
// each database.
void metrics_print_heading(Buf *out, const char *name, const char *help);
// Prints the value of a label, with its quotes.
void metrics_print_label(Buf *out, const char *value);
void metrics_print_database(Buf *out, const char *name, const char *database, uint64_t value);
