#include "proxy/relay/client.h"

void client_set_head(Client *client, HeadState state) {
    if (state == HEAD_NEW) {
        planner_end_message(&client->planner);
        command_release(client->head.command);
        client->head = (HeadMessage){0};
    } else if (state == HEAD_BEGUN) {
        client->head.snapshot_id = client->planner.snapshot_id;
    }
    client->head.state = state;
}

// Inside a batch the backend holds its replies back, until it gets a Flush.
bool client_await_replies(Client *client) {
    bool assumes =
        client->lease.state == LEASE_ASSUMED && client->lease.batch == client->batch_number;
    if (client->wait != WAIT_REPLIES && (client->batch != BATCH_NONE || assumes)) {
        wire_add(stream_output(&client->connection.back), 'H', NULL, 0);
        client->sent_flush |= client->batch != BATCH_NONE;
    }
    client_set_wait(client, WAIT_REPLIES);
    return false;
}

void client_pop_pending(Client *client, bool carried_out) {
    pending_pop(&client->pending, carried_out);
    if (client->pending.count)
        return;
    client->sql_may_rename = false;
    if (client->wait == WAIT_REPLIES)
        client_set_wait(client, WAIT_NONE);
    if (client->copy == COPY_POSSIBLE)
        client_set_copy(client, COPY_NONE);
}

void client_expect_name(Client *client, Pending *pending, StatementTable *table, const char *name,
                        Command *command) {
    if (command && table == &client->statements) {
        command->resets = client->lease.resets;
        command->batch = client->batch_number;
        command->idle_count = client->idle_count;
    }
    pending->table = table;
    pending->entry = statement_table_sent(table, name, command, client->batch_number);
}
