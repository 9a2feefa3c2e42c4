#include "proxy/relay/pending.h"

#include "base/quota.h"
#include "proxy/observe/audit.h"

#include <uv.h>

enum {
    FIRST_CAPACITY = 8,
    KEPT_CAPACITY = 1024,
};

static void grow(PendingQueue *queue) {
    uint32_t capacity = queue->capacity ? queue->capacity * 2 : FIRST_CAPACITY;
    Pending *items = quota_alloc(capacity * sizeof *items);
    for (uint32_t i = 0; i < queue->count; i++)
        items[i] = *pending_at(queue, i);
    quota_free(queue->items);
    *queue = (PendingQueue){items, 0, queue->count, capacity, queue->bytes};
}

// A command counts for the request that brought its text. So does its plan, unless that was
// found in the cache.
static size_t size_of(char type, const Command *command) {
    if (!command || (type != 'Q' && type != 'P'))
        return sizeof(Pending);
    return sizeof(Pending) + sizeof *command + command->body.length +
           (command->plan->reused ? 0 : plan_size(command->plan));
}

Pending *pending_push(PendingQueue *queue, char type, Command *command) {
    if (queue->count == queue->capacity)
        grow(queue);
    Pending *pending = pending_at(queue, queue->count++);
    *pending = (Pending){
        .type = type, .command = command_retain(command), .bytes = size_of(type, command)};
    if (audit_is_on())
        pending->sent = uv_hrtime();
    queue->bytes += pending->bytes;
    return pending;
}

void pending_pop(PendingQueue *queue, bool carried_out) {
    Pending *pending = pending_at(queue, 0);
    if (pending->entry)
        statement_table_answered(pending->table, pending->entry,
                                 pending->type == 'Q' ? NULL : pending->command, carried_out);
    command_release(pending->command);
    if (pending->consultation)
        consultation_free(pending->consultation, true);
    if (pending->bind.data)
        buf_free(&pending->bind);
    if (pending->ticket)
        ticket_job_free(pending->ticket);
    if (pending->tokens.items)
        token_settings_free(&pending->tokens);
    queue->bytes -= pending->bytes;
    queue->first = (queue->first + 1) & (queue->capacity - 1);
    if (--queue->count == 0 && queue->capacity > KEPT_CAPACITY) {
        quota_free(queue->items);
        *queue = (PendingQueue){0};
    }
}

void pending_free(PendingQueue *queue) {
    while (queue->count)
        pending_pop(queue, false);
    quota_free(queue->items);
}
