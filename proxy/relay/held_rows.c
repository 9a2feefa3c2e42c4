#include "proxy/relay/held_rows.h"

#include "base/budget.h"
#include "base/memory.h"
#include "proxy/relay/verdict_column.h"

#include <stdio.h>
#include <string.h>

static HeldRows **find(Client *client, const char *portal) {
    HeldRows **place = &client->history.held;
    while (*place && strncmp((*place)->portal, portal, STATEMENT_TABLE_MAX_NAME) != 0)
        place = &(*place)->next;
    return place;
}

static void drop(HeldRows **place) {
    HeldRows *held = *place;
    if (!held)
        return;
    *place = held->next;
    buf_free(&held->rows);
    free(held);
}

HeldRows *held_rows_expect(Client *client, const char *portal, bool continued, uint32_t limit) {
    if (!continued)
        drop(find(client, portal));
    HeldRows **place = find(client, portal);
    if (!continued && limit) {
        *place = memory_alloc(sizeof **place);
        (void)snprintf((*place)->portal, sizeof(*place)->portal, "%s", portal);
    }
    if (*place)
        (*place)->limit = limit;
    return *place;
}

void held_rows_keep(Client *client, const Pending *pending, const Frame *row) {
    HeldRows *held = pending->held_rows;
    if (held->rows.length < STREAM_HIGH_MARK || budget_fits(held->rows.length + row->size)) {
        verdict_column_add_row(client, pending, row, &held->rows);
        return;
    }
    Error error = {0};
    metered_explain_memory(&error);
    connection_fail_with(&client->connection, &error);
}

// The backend's tag for a part has the number of rows in that part.
static void add_tag(Buf *out, const Frame *complete, uint32_t rows) {
    Reader reader = wire_reader(complete);
    const char *tag = wire_get_text(&reader), *count = strrchr(tag, ' ');
    size_t begun = wire_begin(out, 'C');
    buf_printf(out, "%.*s %u", (int)(count ? count - tag : 0), tag, rows);
    buf_add_char(out, '\0');
    wire_end(out, begun);
}

Frame held_rows_pass(Client *client, HeldRows *held, const Frame *complete, Buf *storage) {
    uint32_t rows = 0;
    size_t end = held->passed;
    for (; end < held->rows.length && (!held->limit || rows < held->limit); rows++)
        end += 1 + wire_peek32(held->rows.data + end + 1);
    if (rows)
        stream_write(&client->connection.front, held->rows.data + held->passed, end - held->passed);
    client->tally.rows_passed += rows;
    held->passed = end;
    Frame ending = *complete;
    if (held->limit && rows == held->limit)
        wire_add(storage, 's', NULL, 0);
    else if (rows)
        add_tag(storage, complete, rows);
    if (storage->length)
        wire_frame(storage->data, storage->length, true, &ending);
    if (end == held->rows.length)
        drop(find(client, held->portal));
    return ending;
}

void held_rows_drop(Client *client) {
    while (client->history.held)
        drop(&client->history.held);
}
