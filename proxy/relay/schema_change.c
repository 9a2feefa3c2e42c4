#include "proxy/relay/schema_change.h"

static WaitOutcome on_tick(void *data, int64_t waited) {
    const Planner *planner = data;
    return planner->on_catalog_tick(planner->owner, waited);
}

// The statement has succeeded, so it is answered even if the check has not.
static void on_checked(void *data, WaitOutcome outcome) {
    (void)outcome;
    const Planner *planner = data;
    planner->on_resume(planner->owner);
}

bool schema_change_holds_back(Client *client, const Frame *frame) {
    if (client->schema_change == SCHEMA_UNCHANGED || frame->type != 'Z')
        return false;
    if (client->schema_change == SCHEMA_CHECKED) {
        client->schema_change = SCHEMA_UNCHANGED;
        return false;
    }
    // In a pipeline, only the last answer waits.
    const Pending *pending = pending_first(&client->pending);
    if (!pending || pending->internal_query || frame->body_size != 1 || frame->body[0] != 'I' ||
        client->pending.count > 1 || !database_is_up(client->planner.database))
        return false;
    client->schema_change = SCHEMA_CHECKED;
    connection_hold(&client->connection); // the pump releases it when it resumes
    client_set_wait(client, WAIT_THREAD);
    catalog_wait_start(
        client->planner.database, (Vec){0},
        (CatalogWaiter){client->planner.shared->mailbox, on_tick, on_checked, &client->planner});
    return true;
}
