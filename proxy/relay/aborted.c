#include "proxy/relay/aborted.h"

#include "sql/dialect/common/translation.h"

static bool forgets(const Client *client) {
    const Dialect *dialect = client->connection.backend->relayed_dialect;
    return dialect && dialect->forgets_errors;
}

// Nothing is sent after a Sync until it is answered, so only the last request can be one.
bool aborted_holds_back(const Client *client) {
    const PendingQueue *queue = &client->pending;
    return queue->count && forgets(client) && pending_at(queue, queue->count - 1)->type == 'S';
}

void aborted_note_synced(Client *client) {
    if (client->transaction_status != 'E' || !forgets(client))
        return;
    wire_add(stream_output(&client->connection.back), 'Q', PLAN_STAND_IN, sizeof PLAN_STAND_IN);
    pending_push(&client->pending, 'Q', NULL)->internal_query = INTERNAL_QUERY_ABORT;
}
