#include "proxy/relay/cursors.h"

#include "base/memory.h"
#include "base/text.h"

#include <string.h>

// Outside UTF-8, two spellings that are not ASCII could be one name.
bool cursors_may_be_same(const Client *client, const char *a, const char *b) {
    const Connection *connection = &client->connection;
    if (text_is_ascii(a, strlen(a)) && text_is_ascii(b, strlen(b)))
        return strncmp(a, b, STATEMENT_TABLE_MAX_NAME) == 0;
    return connection->left_utf8 || session_facts(connection->session)->server_not_utf8 ||
           strncmp(a, b, STATEMENT_TABLE_MAX_NAME - 3) == 0; // the backend cuts between characters
}

void cursors_add_marks(const Client *client, const char *name, Arena *arena, Vec *marks) {
    for (const MarkedCursor *cursor = client->history.cursors; cursor; cursor = cursor->next)
        if (cursors_may_be_same(client, cursor->history->cursor, name))
            vec_extend(arena, marks, cursor->history->marks);
}

static void drop_where(Client *client, const char *name, bool also_held) {
    for (MarkedCursor **place = &client->history.cursors, *cursor; (cursor = *place);) {
        if ((name && !text_equal(cursor->history->cursor, name)) ||
            (!also_held && cursor->history->cursor_use == CURSOR_HELD)) {
            place = &cursor->next;
            continue;
        }
        *place = cursor->next;
        plan_release(cursor->plan);
        free(cursor);
    }
}

void cursors_drop(Client *client, bool also_held) {
    drop_where(client, NULL, also_held);
}

void cursors_note_done(Client *client, const Pending *pending) {
    const PlanStep *step = command_step(pending->command, pending->step);
    const StepHistory *history = step ? &step->step.history : NULL;
    if (!history || history->cursor_use == CURSOR_UNUSED || history->cursor_use == CURSOR_FETCHED)
        return;
    if (!pending->may_be_cursor) // or else the statement may not have run
        drop_where(client, history->cursor, true);
    if (!history->marks.count)
        return;
    MarkedCursor *cursor = memory_alloc(sizeof *cursor);
    *cursor = (MarkedCursor){client->history.cursors, plan_retain(pending->command->plan), history};
    client->history.cursors = cursor;
}
