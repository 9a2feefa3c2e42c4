// The name and help text of each metric, and Prometheus's text format.
#include "proxy/observe/metrics.h"

#include "base/budget.h"

#include <string.h>

_Atomic int64_t metrics_values[METRIC_COUNT];

static const struct {
    const char *name, *help;
} descriptions[METRIC_COUNT] = {
    [METRIC_CONNECTIONS] = {"connections", "Clients that are connected."},
    [METRIC_ACCEPTED] = {"connections_accepted_total", "Connections that were accepted."},
    [METRIC_REJECTED] = {"connections_rejected_total", "Connections turned away at a limit."},
    [METRIC_LOGIN_FAILURES] = {"login_failures_total", "Logins that failed or timed out."},
    [METRIC_BACKEND_FAILURES] = {"backend_failures_total", "Backend connections failed or lost."},
    [METRIC_CACHE_HITS] = {"cache_hits_total", "Statements found in the rewrite cache."},
    [METRIC_CACHE_MISSES] = {"cache_misses_total", "Times that a statement was parsed."},
    [METRIC_CACHE_BYTES] = {"cache_bytes", "Size of the rewrite cache."},
    [METRIC_MEMORY_BYTES] = {"memory_bytes", "Memory that counts against max_memory_bytes."},
    [METRIC_MEMORY_LIMIT] = {"memory_limit_bytes", "The max_memory_bytes in force."},
    [METRIC_MEMORY_WAITS] = {"memory_waits_total", "Statements that waited for memory."},
    [METRIC_MEMORY_REFUSALS] = {"memory_refusals_total", "Statements that got no memory."},
    [METRIC_WORK_REFUSALS] = {"work_refusals_total", "Statements that took too much work."},
    [METRIC_REWRITES_DEFERRED] = {"rewrites_deferred_total", "Rewrites that left the loop."},
    [METRIC_REWRITES_RUNNING] = {"rewrites_running", "Those of them that have not ended."},
    [METRIC_REWRITES_STOPPED] = {"rewrites_stopped_total", "Those that a client gave up."},
    [METRIC_CLIENT_PAUSES] = {"client_pauses_total", "Times that a pipeline had to drain."},
    [METRIC_RELOADS] = {"reloads_total", "Reloads that took effect."},
    [METRIC_RELOAD_FAILURES] = {"reload_failures_total", "Reloads that changed nothing."},
    [METRIC_CATALOG_READS] = {"catalog_reads_total", "Schema changes that were followed."},
    [METRIC_CATALOG_UPDATES] = {"catalog_updates_total",
                                "Schema changes that needed no read of the whole catalog."},
    [METRIC_CATALOG_WAITS] = {"catalog_waits_total", "Statements that waited for the catalog."},
    [METRIC_CATALOG_FAILURES] = {"catalog_failures_total", "Looks at the catalog that failed."},
    [METRIC_STATE_FAILURES] = {"state_failures_total", "Uses of the state that failed."},
    [METRIC_TICKETS_CREATED] = {"tickets_created_total", "Tickets that were made."},
    [METRIC_TICKETS_WITHHELD] = {"tickets_withheld_total", "Stops that met max_waiting_tickets."},
    [METRIC_TICKETS_APPROVED] = {"tickets_approved_total", "Tickets that were approved."},
    [METRIC_TICKETS_DENIED] = {"tickets_denied_total", "Tickets that were denied."},
    [METRIC_TICKETS_USED] = {"tickets_used_total", "Approvals that were used up."},
    [METRIC_WEBHOOK_FAILURES] = {"webhook_failures_total", "Tickets that were not announced."},
    [METRIC_CONSOLE_LOGIN_FAILURES] = {"console_login_failures_total",
                                       "Wrong names or passwords on the approvers' page."},
    [METRIC_AUDIT_DROPPED] = {"audit_dropped_total", "Audit lines that could not be written."},
};

const char *metrics_outcome_name(Outcome outcome) {
    static const char *const names[] = {"passed",  "enforced", "stopped",
                                        "refused", "failed",   "lost"};
    return names[outcome];
}

void metrics_print_heading(Buf *out, const char *name, const char *help) {
    buf_printf(out, "# HELP pgweir_%s %s\n# TYPE pgweir_%s %s\n", name, help, name,
               strstr(name, "_total") ? "counter" : "gauge");
}

void metrics_print_label(Buf *out, const char *value) {
    buf_add_char(out, '"');
    for (const char *c = value; *c; c++) {
        if (strchr("\\\"\n", *c))
            buf_add_char(out, '\\');
        buf_add_char(out, (char)(*c == '\n' ? 'n' : *c));
    }
    buf_add_char(out, '"');
}

void metrics_print_database(Buf *out, const char *name, const char *database, uint64_t value) {
    buf_printf(out, "pgweir_%s{database=", name);
    metrics_print_label(out, database);
    buf_printf(out, "} %llu\n", (unsigned long long)value);
}

void metrics_print(Buf *out) {
    metrics_values[METRIC_MEMORY_BYTES] = (int64_t)budget_used();
    metrics_values[METRIC_MEMORY_LIMIT] = (int64_t)budget_limit();
    metrics_print_heading(out, "statements_total", "Statements, by what became of them.");
    for (int outcome = 0; outcome < OUTCOME_COUNT; outcome++)
        buf_printf(out, "pgweir_statements_total{outcome=\"%s\"} %lld\n",
                   metrics_outcome_name((Outcome)outcome), (long long)metrics_values[outcome]);
    for (int metric = OUTCOME_COUNT; metric < METRIC_COUNT; metric++) {
        metrics_print_heading(out, descriptions[metric].name, descriptions[metric].help);
        buf_printf(out, "pgweir_%s %lld\n", descriptions[metric].name,
                   (long long)metrics_values[metric]);
    }
}
