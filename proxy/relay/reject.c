#include "proxy/relay/reject.h"

#include "proxy/relay/forward.h"
#include "proxy/relay/internal_query.h"
#include "proxy/relay/naming.h"
#include "proxy/relay/planning.h"
#include "rewriter/message.h"

bool reject_malformed(Client *client, const Frame *frame) {
    return connection_fail(&client->connection, SQLSTATE_PROTOCOL,
                           "pgweir: invalid message of type %d", frame->type);
}

bool reject_is_simple(const Frame *frame) {
    return frame->type == 'Q' || frame->type == 'F';
}

bool reject_with(Client *client, const Frame *frame, Command *failure) {
    Buf *out = stream_output(&client->connection.back);
    if (reject_is_simple(frame)) {
        naming_begin_query(client);
        wire_add(out, 'Q', PLAN_STAND_IN, sizeof PLAN_STAND_IN);
        forward_note_query(client, failure);
    } else {
        bool unnamed = frame->type == 'P' && frame->body_size && !frame->body[0];
        if (unnamed)
            naming_end_unnamed(client);
        wire_add_parse(out, unnamed ? "" : INTERNAL_QUERY_NAME, PLAN_STAND_IN);
        Pending *pending = pending_push(&client->pending, 'P', failure);
        if (unnamed)
            client_expect_name(client, pending, &client->statements, "", pending->command);
        client_set_batch(client, BATCH_FAILED);
    }
    command_release(failure);
    return true;
}

bool reject_refused(Client *client, const Frame *frame, const char *sql, const char *hint,
                    const char *reason) {
    Error error = {0};
    error_refuse(&error, hint, "%s", reason);
    return reject_with(client, frame, planning_failure(client, sql, &error));
}

bool reject_size(Client *client, const Frame *frame) {
    Error error = {0};
    message_refuse_size(&error, client->planner.max_statement_bytes);
    return reject_with(client, frame, planning_failure(client, "", &error));
}

bool reject_memory(Client *client, const Frame *frame) {
    Error error = {0};
    metered_explain_memory(&error);
    return reject_with(client, frame, planning_failure(client, "", &error));
}

bool reject_name(Client *client, const Frame *frame) {
    return reject_refused(
        client, frame, "",
        "Use an ASCII name, or keep client_encoding at UTF8. Also, " INTERNAL_QUERY_RESERVED ".",
        "the name of a statement or portal is neither ASCII nor UTF-8, or is reserved");
}
