#include "proxy/relay/forward.h"

#include <string.h>

bool forward_message(Client *client, const Frame *frame) {
    stream_write(&client->connection.back, frame->start, WIRE_HEADER_SIZE + frame->body_size);
    client->rest.forwarded = true;
    return true;
}

void forward_as(Client *client, const Frame *frame, const char *name, const char *alias) {
    Stream *back = &client->connection.back;
    Buf *out = stream_output(back);
    size_t name_length = strlen(name), alias_length = strlen(alias);
    const char *rest = name + name_length;
    buf_add_char(out, frame->type);
    wire_put32(out, (uint32_t)(frame->size - 1 - name_length + alias_length));
    buf_add(out, frame->body, (size_t)(name - frame->body));
    buf_add(out, alias, alias_length);
    stream_write(back, rest, (size_t)(frame->body + frame->body_size - rest));
    client->rest.forwarded = true;
}

Pending *forward_with_command(Client *client, const Frame *frame, Command *command,
                              const char *name) {
    Pending *pending = pending_push(&client->pending, frame->type, command);
    if (name && command->alias[0])
        forward_as(client, frame, name, command->alias);
    else
        forward_message(client, frame);
    command_release(command);
    client_set_batch(client, BATCH_OPEN);
    return pending;
}

void forward_end_batch(Client *client) {
    client->batch_number++;
    client->sent_flush = false;
    session_synced(client->connection.session);
}

Pending *forward_note_query(Client *client, Command *command) {
    Pending *pending = pending_push(&client->pending, 'Q', command);
    if (client->statements.unnamed)
        client_expect_name(client, pending, &client->statements, "", NULL);
    forward_end_batch(client);
    return pending;
}

bool forward_sync(Client *client) {
    wire_add(stream_output(&client->connection.back), 'S', NULL, 0);
    pending_push(&client->pending, 'S', NULL);
    client_set_batch(client, BATCH_NONE);
    forward_end_batch(client);
    return true;
}
