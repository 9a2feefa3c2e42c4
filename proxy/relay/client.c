#include "proxy/relay/client.h"

#include <string.h>

static void free_history(HeadHistory *history) {
    consultation_free(history->consultation, false);
    free(history->error);
    buf_free(&history->pieces);
}

void client_set_head(Client *client, HeadState state) {
    if (state == HEAD_NEW) {
        planner_end_message(&client->planner);
        command_release(client->head.command);
        if (client->head.tokens.arena.blocks)
            arena_free(&client->head.tokens.arena);
        if (client->head.tokens.settings.items)
            token_settings_free(&client->head.tokens.settings);
        HeadHistory *history = &client->head.history;
        if (history->consultation || history->error || history->pieces.data)
            free_history(history);
        if (client->head.approval.look) {
            ticket_job_free(client->head.approval.use);
            ticket_job_free(client->head.approval.look);
        }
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

// Whether the request has ended before one of its statements could set or reset the token.
static bool has_missed_token(const Pending *pending, bool carried_out) {
    if (!pending->command || !pending->command->plan->touches_token || pending->resumes_portal ||
        !memchr("QPBE", pending->type, 4) || (carried_out && pending->type != 'Q'))
        return false;
    const PlanStep *step;
    for (int i = pending->step; (step = command_step(pending->command, i)); i++)
        if (token_change_discards(&step->step.change.token))
            return true;
    return false;
}

static void settle_token(Client *client) {
    SessionToken *token = &client->token;
    token_state_copy(&token->sent, &token->confirmed);
    token->unsettled = token->confirmed.undoable;
    token->batch = client->batch_number;
}

void client_pop_pending(Client *client, bool carried_out) {
    Pending *pending = pending_first(&client->pending);
    if (pending->consultation && !carried_out) { // it was skipped, so it has written nothing
        consultation_free(pending->consultation, false);
        pending->consultation = NULL;
    }
    if (pending->discards_token || has_missed_token(pending, carried_out))
        token_state_discard(&client->token.confirmed);
    pending_pop(&client->pending, carried_out);
    if (client->pending.count)
        return;
    client->sql_may_rename = false;
    if (client->token.unsettled)
        settle_token(client);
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
