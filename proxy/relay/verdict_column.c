#include "proxy/relay/verdict_column.h"

#include "base/budget.h"
#include "base/text.h"
#include "proxy/relay/backlog.h"
#include "proxy/relay/naming.h"
#include "proxy/relay/prepared.h"

#include <stdlib.h>
#include <string.h>

enum {
    ROW_START = WIRE_HEADER_SIZE + 2, // up to the end of its count of columns
    LENGTH_SIZE = 4,
    FIELD_TAIL = 18, // what follows a column's name in a RowDescription
    ORIGIN_SIZE = 6, // the first of that: the table and the column
    BIND_COPIES = 3, // the input, the fitted message and the output
};

// ---- Which statement runs

// The step whose rows this step of `command` returns. That is another's for an EXECUTE, and for a
// FETCH from a portal. With `when_sent`, the requests that have no answer yet count as done.
static const PlanStep *source_of_rows(const Client *client, const Command *command, int index,
                                      bool when_sent) {
    const PlanStep *step = command_step(command, index);
    if (step && step->step.kind == STEP_OTHER && step->step.name) {
        const StatementEntry *portal = statement_table_find(&client->portals, step->step.name);
        command = !portal ? NULL : when_sent && portal->changes ? portal->next : portal->current;
        step = command_step(command, 0);
    }
    if (step && step->step.kind == STEP_EXECUTE)
        return command_step(
            when_sent ? naming_known(client, step->step.name) : prepared_target(client, step), 0);
    return command && step && (step->step.kind != STEP_PREPARE || command->by_sql) ? step : NULL;
}

static const Observation *with_column(const PlanStep *step) {
    const Observation *observation = step ? step->step.observation : NULL;
    return observation && observation->letters ? observation : NULL;
}

static const PlanStep *answering(const Client *client, const Pending *pending) {
    return source_of_rows(client, pending->command, pending->step, false);
}

const Observation *verdict_column_observation(const Client *client, const Pending *pending) {
    const PlanStep *step = answering(client, pending);
    return step ? step->step.observation : NULL;
}

// ---- Requests

bool verdict_column_await_bind(Client *client, const char *name, const Frame *frame) {
    if (frame->size == WIRE_HEADER_SIZE + frame->body_size)
        return true;
    Command *command;
    if (!naming_resolve(client, name, &command))
        return false;
    if (!with_column(source_of_rows(client, command, 0, true)))
        return true;
    const Step *own = &command_step(command, 0)->step;
    if (frame->size > client->planner.max_statement_bytes ||
        (client->claim.state == CLAIM_NONE && !budget_fits(frame->size * BIND_COPIES))) {
        verdicts_forgo(own->kind == STEP_EXECUTE ? naming_known(client, own->name) : command);
        return true;
    }
    if (backlog_admit(client, frame->size) != BACKLOG_WAIT)
        client_set_wait(client, WAIT_INPUT);
    return false;
}

// Skips a Bind up to its result formats.
static void skip_parameters(Reader *reader) {
    (void)wire_get_text(reader);
    (void)wire_get_text(reader);
    (void)wire_get_bytes(reader, sizeof(uint16_t) * wire_get16(reader));
    for (int count = wire_get16(reader); count > 0; count--) {
        uint32_t length = wire_get32(reader);
        (void)wire_get_bytes(reader, length == UINT32_MAX ? 0 : length);
    }
}

// One format serves all columns, and none means text. Any other list must have one for each column,
// and is ignored where there are no rows.
static bool fit_bind(const Observation *observation, const Frame *frame, Buf *out) {
    Reader reader = wire_reader(frame);
    skip_parameters(&reader);
    size_t kept = (size_t)(reader.at - frame->body);
    uint16_t count = wire_get16(&reader);
    if (reader.failed || wire_left(&reader) != sizeof(uint16_t) * count || count == UINT16_MAX ||
        count < (observation->adds_rows ? 1 : 2))
        return false;
    size_t begun = wire_begin(out, 'B');
    buf_add(out, frame->body, kept);
    wire_put16(out, observation->adds_rows ? 0 : count + 1);
    if (!observation->adds_rows) {
        buf_add(out, reader.at, wire_left(&reader));
        wire_put16(out, 0);
    }
    wire_end(out, begun);
    return true;
}

// A write that returns no rows ignores the limit, and drivers do send one.
static bool fit_execute(const Observation *observation, const Frame *frame, Buf *out) {
    Reader reader = wire_reader(frame);
    const char *portal = wire_get_text(&reader);
    if (!observation->adds_rows || wire_left(&reader) != sizeof(uint32_t))
        return false;
    wire_add_execute(out, portal);
    return true;
}

static Frame frame_of(const Buf *storage) {
    Frame frame;
    (void)wire_frame(storage->data, storage->length, true, &frame);
    return frame;
}

Frame verdict_column_fit(const Client *client, const Command *command, const Frame *frame,
                         Buf *storage) {
    const Observation *observation = with_column(source_of_rows(client, command, 0, true));
    bool changed =
        observation && (frame->type == 'B' ? fit_bind : fit_execute)(observation, frame, storage);
    return changed ? frame_of(storage) : *frame;
}

// ---- Replies

static void copy_fields(const Observation *observation, Reader *reader, Buf *out) {
    const ColumnOrigin *origin = observation->origins, *end = origin + observation->origin_count;
    wire_put16(out, (uint16_t)observation->columns);
    for (int i = 0; i < observation->columns; i++) {
        wire_put_text(out, wire_get_text(reader));
        const char *tail = wire_get_bytes(reader, FIELD_TAIL);
        size_t skipped = 0;
        if (origin < end && origin->index == i) {
            wire_put32(out, origin->oid);
            wire_put16(out, origin++->number);
            skipped = ORIGIN_SIZE;
        }
        if (tail)
            buf_add(out, tail + skipped, FIELD_TAIL - skipped);
    }
}

// Whether the last column of a RowDescription is the verdict column.
static bool ends_with_column(const Frame *frame) {
    size_t size = sizeof OBSERVATION_COLUMN + FIELD_TAIL;
    return frame->body_size > size && memcmp(frame->body + frame->body_size - size,
                                             OBSERVATION_COLUMN, sizeof OBSERVATION_COLUMN) == 0;
}

// The count is the description's own, since a table may have got a column that the catalog lacks.
Frame verdict_column_describe(Client *client, const Pending *pending, const Frame *frame,
                              Buf *storage) {
    const Observation *observation = with_column(answering(client, pending));
    if (!observation)
        return *frame;
    if (!ends_with_column(frame)) {
        // A FETCH has found a cursor, which has taken the name of a portal that SQL closed.
        const Step *own = &command_step(pending->command, pending->step)->step;
        if (own->kind == STEP_OTHER && own->name)
            statement_table_set(&client->portals, own->name, NULL);
        return *frame;
    }
    Reader reader = wire_reader(frame);
    Observation actual = *observation;
    actual.columns = wire_get16(&reader) - 1;
    if (actual.columns != observation->columns)
        actual.origin_count = 0;
    size_t begun = wire_begin(storage, observation->adds_rows ? 'n' : 'T');
    if (!observation->adds_rows)
        copy_fields(&actual, &reader, storage);
    wire_end(storage, begun);
    return frame_of(storage);
}

bool verdict_column_begin_row(Client *client, const Pending *pending, const Frame *frame) {
    const Observation *observation = with_column(answering(client, pending));
    if (!observation || frame->type != 'D')
        return false;
    client->verdicts.row = observation;
    client->verdicts.row_has_begun = false;
    return true;
}

static bool fail_on_row(Client *client) {
    client->verdicts.row = NULL;
    return connection_fail(&client->connection, SQLSTATE_PROTOCOL,
                           "pgweir: the backend sent a row without its verdicts");
}

// Sends the start of the row, with its new length and count.
static bool relay_start(Client *client, size_t column_size) {
    Stream *back = &client->connection.back;
    if (stream_available(back) < ROW_START)
        return false;
    Reader reader = {stream_input(back) + 1, stream_input(back) + ROW_START, false};
    size_t size = 1 + (size_t)wire_get32(&reader);
    uint16_t count = wire_get16(&reader);
    if (count == 0 || size < ROW_START + column_size ||
        (client->verdicts.row->adds_rows && size != ROW_START + column_size))
        return fail_on_row(client);
    if (!client->verdicts.row->adds_rows) {
        Buf *out = stream_output(&client->connection.front);
        buf_add_char(out, 'D');
        wire_put32(out, (uint32_t)(size - 1 - column_size));
        wire_put16(out, count - 1);
        client->tally.rows_passed++;
    }
    stream_consume(back, ROW_START);
    client->connection.reply_left = size - ROW_START - column_size;
    return client->verdicts.row_has_begun = true;
}

bool verdict_column_relay_row(Client *client) {
    const Observation *observation = client->verdicts.row;
    if (!observation)
        return true;
    Connection *connection = &client->connection;
    Stream *back = &connection->back;
    size_t column_size = LENGTH_SIZE + (size_t)observation->letters;
    if (!client->verdicts.row_has_begun && !relay_start(client, column_size))
        return false;
    size_t available = stream_available(back);
    size_t length = connection->reply_left < available ? connection->reply_left : available;
    stream_write(&connection->front, stream_input(back), length);
    stream_consume(back, length);
    connection->reply_left -= length;
    if (connection->reply_left || stream_available(back) < column_size)
        return false;
    if (wire_peek32(stream_input(back)) != (uint32_t)observation->letters)
        return fail_on_row(client);
    verdicts_note(&client->verdicts, stream_input(back) + LENGTH_SIZE, observation->letters);
    stream_consume(back, column_size);
    client->verdicts.row = NULL;
    return true;
}

bool verdict_column_add_row(Client *client, const Pending *pending, const Frame *frame, Buf *out) {
    const Observation *observation = with_column(answering(client, pending));
    size_t column_size = observation ? LENGTH_SIZE + (size_t)observation->letters : 0;
    if (frame->size < ROW_START + column_size)
        return fail_on_row(client);
    const char *column = frame->start + frame->size - column_size;
    if (observation && wire_peek32(column) != (uint32_t)observation->letters)
        return fail_on_row(client);
    if (observation)
        verdicts_note(&client->verdicts, column + LENGTH_SIZE, observation->letters);
    Reader reader = wire_reader(frame);
    size_t begun = wire_begin(out, 'D');
    wire_put16(out, (uint16_t)(wire_get16(&reader) - (observation != NULL)));
    buf_add(out, reader.at, (size_t)(column - reader.at));
    wire_end(out, begun);
    return true;
}

void verdict_column_mend_error(Arena *arena, const Client *client, const Pending *pending,
                               Report *report) {
    static const char FORMATS[] = "bind message has ", COLUMNS[] = " result formats but query has ";
    const PlanStep *step = answering(client, pending);
    const char *message = report->fields['M'], *tag = step ? step->step.enforced.tag : NULL;
    if (!message || !with_column(step))
        return;
    const char *columns = text_starts_with(message, FORMATS) ? strstr(message, COLUMNS) : NULL;
    if (columns)
        report->fields['M'] = arena_printf(arena, "%s%ld%s%ld columns", FORMATS,
                                           strtol(message + strlen(FORMATS), NULL, 10) - 1, COLUMNS,
                                           strtol(columns + strlen(COLUMNS), NULL, 10) - 1);
    if (tag && text_equal(message, "cannot execute SELECT in a read-only transaction"))
        report->fields['M'] = arena_printf(arena, "cannot execute %.*s in a read-only transaction",
                                           (int)strcspn(tag, " "), tag);
}
