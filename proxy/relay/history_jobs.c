#include "proxy/relay/history_jobs.h"

enum {
    ROUNDING_MS = 2 // by which the store's clock and ours may differ over one interval
};

Consultation *history_jobs_new(Client *client, const Task *task) {
    Snapshot *snapshot = database_snapshot(client->planner.database);
    const Config *config = snapshot->config;
    Consultation *consultation = consultation_new(config->store, config->settings->state_timeout,
                                                  task, client->group->planning.mailbox);
    snapshot_release(snapshot);
    consultation->owner = client;
    consultation->snapshot_id = client->planner.snapshot_id;
    return consultation;
}

static void note_leases(const Consultation *consultation) {
    Client *client = consultation->owner;
    if (consultation->state != CONSULTATION_DONE)
        return;
    VEC_EACH (const HistoryMark, mark, consultation->request.marks) {
        MarkLease *lease = leases_find(&client->group->leases, consultation->snapshot_id,
                                       &consultation->request.task, mark->relation);
        int64_t until = consultation->asked + mark->lease - ROUNDING_MS;
        if (until > lease->until)
            *lease = (MarkLease){.until = until};
    }
}

static void on_renewed(Consultation *consultation) {
    Client *client = consultation->owner;
    note_leases(consultation);
    consultation_free(consultation, false);
    connection_release(&client->connection);
}

static void renew(Client *client, const Task *task, const char *relation, int64_t lease) {
    Consultation *consultation = history_jobs_new(client, task);
    consultation_mark(consultation, relation, lease);
    consultation->on_return = on_renewed;
    connection_hold(&client->connection);
    consultation_run(consultation);
}

bool history_jobs_is_leased(Client *client, const Task *task, const Tracked *mark, int64_t now,
                            int64_t *lease) {
    MarkLease *known =
        leases_find(&client->group->leases, client->planner.snapshot_id, task, mark->relation);
    int64_t grain = history_grain(mark->lookback), left = known->until - now;
    *lease = known->until && -left < grain ? grain : 0;
    if (left > 0 && left < grain / 4 && !known->renewing) {
        known->renewing = true;
        renew(client, task, mark->relation, grain);
    }
    return left > 0;
}

// The planner's callback lets the client go on, and releases its connection.
static void hold(Client *client, Consultation *consultation, void (*on_return)(Consultation *)) {
    consultation->on_return = on_return;
    connection_hold(&client->connection);
    client_set_wait(client, WAIT_THREAD);
}

static void on_consulted(Consultation *consultation) {
    Client *client = consultation->owner;
    note_leases(consultation);
    client->planner.on_resume(client);
}

void history_jobs_run(Client *client, Consultation *consultation) {
    hold(client, consultation, on_consulted);
    consultation_run(consultation);
}

// A store that has failed is not tried again for the same request, whose replies would stall.
static void on_marked(Consultation *consultation) {
    Client *client = consultation->owner;
    Pending *pending = pending_first(&client->pending);
    if (pending && consultation->state == CONSULTATION_DONE)
        pending->marked_until += store_clock() - consultation->asked;
    else if (pending)
        pending->marked_until = 0;
    note_leases(consultation);
    consultation_free(consultation, false);
    client->planner.on_resume(client);
}

void history_jobs_mark_again(Client *client, Consultation *consultation) {
    hold(client, consultation, on_marked);
    consultation_run(consultation);
}

static void on_settled(Consultation *consultation) {
    Client *client = consultation->owner;
    consultation_free(consultation, true);
    client->planner.on_resume(client);
}

void history_jobs_settle(Client *client, Consultation *consultation, int64_t rows) {
    hold(client, consultation, on_settled);
    consultation_settle(consultation, rows);
}
