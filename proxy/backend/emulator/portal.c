// Keeps a session's portals in a linked list, describes them, and turns the engine's rows into
// DataRow messages.
#include "proxy/backend/emulator/portal.h"

#include "base/budget.h"
#include "base/memory.h"
#include "base/quota.h"
#include "base/shortage.h"
#include "base/text.h"
#include "proxy/backend/emulator/catalog_query.h"
#include "proxy/backend/emulator/introspect.h"
#include "proxy/backend/emulator/values.h"
#include "proxy/net/wire.h"
#include "sql/dialect/explain.h"
#include "sql/dialect/typing/oids.h"

#include <stdlib.h>
#include <string.h>

enum {
    MAX_HELD_BYTES = 256 << 20
};

Portal *portal_new(Emulation *session, const char *name) {
    portal_drop(session, name, NULL);
    Portal *portal = memory_alloc(sizeof *portal);
    portal->name = arena_strdup(&portal->arena, name);
    portal->savepoint = session->last_savepoint;
    portal->next = session->portals;
    session->portals = portal;
    return portal;
}

Portal *portal_find(const Emulation *session, const char *name) {
    Portal *portal = session->portals;
    while (portal && !text_equal(portal->name, name))
        portal = portal->next;
    return portal;
}

static void stop_reading(Emulation *session) {
    session->link.engine->adapter->finish(session->link.connection);
    session->reading = NULL;
}

// Removes the portal that `place` holds from its list, and frees it.
static void drop_at(Emulation *session, Portal **place) {
    Portal *portal = *place;
    *place = portal->next;
    if (session->reading == portal)
        stop_reading(session);
    schema_release(portal->schema);
    buf_free(&portal->held);
    arena_free(&portal->arena);
    free(portal);
}

void portal_drop(Emulation *session, const char *name, const Portal *spared) {
    for (Portal **place = &session->portals; *place;)
        if (*place == spared || (name && !text_equal((*place)->name, name)))
            place = &(*place)->next;
        else
            drop_at(session, place);
}

void portal_drop_since(Emulation *session, uint64_t savepoint, const Portal *spared) {
    for (Portal **place = &session->portals; *place;)
        if (*place == spared || (*place)->savepoint < savepoint)
            place = &(*place)->next;
        else
            drop_at(session, place);
}

bool portal_step(Emulation *session, Portal *portal, BoundedStep *step, void *data, Error *error) {
    if (bounded_in_arena(session, &portal->arena, step, data, error))
        return !error_is_set(error);
    portal->translation = (Translation){0};
    portal->returns_rows = false;
    return false;
}

// ---- Describing

// Returns the schema as this session sees it, which the caller releases. A session that has created
// or dropped a table reads its own, because the shared one lacks its temporary and uncommitted
// tables.
static Schema *current_schema(Emulation *session, Error *error) {
    Schema *shared = emulation_shared_schema(session->emulator);
    if (!session->has_own_tables)
        return shared;
    if (!session->own || shared != session->basis) {
        Arena scratch = {0};
        SchemaRows rows;
        portal_free_link(session);
        schema_release(session->own);
        session->own = introspect_rows(&session->link, &scratch, &rows, error)
                           ? introspect_schema(session->link.engine, &rows,
                                               session->emulator->backend.database)
                           : NULL;
        arena_free(&scratch);
    }
    schema_release(session->basis);
    session->basis = shared;
    return session->own ? schema_retain(session->own) : NULL;
}

Vec portal_copy_columns(Arena *arena, Vec columns) {
    Vec copies = {0};
    VEC_EACH (const Column, column, columns) {
        Column copy = {.name = arena_strdup(arena, column->name),
                       .type = oids_copy_type(arena, column->type)};
        vec_push(arena, &copies, arena_copy(arena, &copy, sizeof copy));
    }
    return copies;
}

static bool describe_fetch(Emulation *session, Portal *portal, Error *error) {
    const Portal *cursor = portal_find(session, portal->utility->name);
    if (!cursor || !cursor->returns_rows || !cursor->utility->query)
        return error_set(error, "34000", "cursor \"%s\" does not exist", portal->utility->name);
    portal->translation.columns = portal_copy_columns(&portal->arena, cursor->translation.columns);
    return true;
}

static void describe_one_column(Portal *portal, const char *name, const char *type) {
    Arena *arena = &portal->arena;
    Column column = {.name = name, .type = type_builtin(arena, type)};
    portal->translation.columns = portal_copy_columns(arena, VEC_OF(arena, &column));
}

static void describe_query(void *data, Error *error) {
    Portal *portal = data;
    portal->translation.error = error;
    dialect_describe(&portal->translation, portal->utility->query);
}

// A small step always runs, so without this a session could pile up any number of small portals.
static bool has_room(const Emulation *session) {
    if (budget_fits(0))
        return true;
    size_t bytes = 0;
    for (const Portal *portal = session->portals; portal; portal = portal->next)
        bytes += portal->arena.bytes + portal->held.capacity;
    return bytes <= QUOTA_SMALL_BYTES;
}

static bool describe_with_schema(Emulation *session, Portal *portal, Error *error) {
    Translation *t = &portal->translation;
    if (!has_room(session))
        return shortage_explain(error);
    if (!(portal->schema = current_schema(session, error)))
        return false;
    Translation fresh = schema_translation(portal->schema, &portal->arena, error);
    fresh.parameter_types = t->parameter_types;
    fresh.parameter_values = t->parameter_values;
    fresh.settings = variables_map(&session->variables, &portal->arena);
    *t = fresh;
    Error refusal = {0};
    if (!portal->utility->query || catalog_query_describe(session, portal, &refusal))
        return true;
    if ((!error_is_set(&refusal) || text_equal(refusal.sqlstate, SQLSTATE_REFUSED)) &&
        portal_step(session, portal, describe_query, portal, error))
        return true;
    if (error_is_set(&refusal))
        *error = refusal;
    return false;
}

typedef struct Parsing {
    Arena *arena;
    const char *sql, *engine;
    const RawStatement *raw;
    Utility *utility;
} Parsing;

static void parse(void *data, Error *error) {
    Parsing *parsing = data;
    parsing->utility =
        utility_parse(parsing->arena, parsing->sql, parsing->raw, parsing->engine, error);
}

bool portal_describe(Emulation *session, Portal *portal, const char *sql, const RawStatement *raw,
                     Error *error) {
    const char *engine = dialect_get(session->link.engine->dialect)->name;
    Parsing parsing = {&portal->arena, sql, engine, raw, NULL};
    const Utility *utility = portal->utility =
        portal_step(session, portal, parse, &parsing, error) ? parsing.utility : NULL;
    if (!utility && session->block == BLOCK_FAILED)
        error_clear(error); // that the transaction is aborted comes first
    if (!emulation_may_run(session, utility ? utility : &(Utility){0}, error) || !utility)
        return false;
    const Query *query = utility->query;
    if ((query || utility->tables.count) && !describe_with_schema(session, portal, error))
        return false;
    portal->returns_rows =
        utility->kind == UTILITY_SHOW || utility->kind == UTILITY_FETCH ||
        utility->kind == UTILITY_EXPLAIN ||
        (query && utility->kind == UTILITY_NONE && (!tree_is_write(query) || query->targets.count));
    if (utility->kind == UTILITY_SHOW)
        describe_one_column(portal, utility->name, "text");
    if (utility->kind == UTILITY_EXPLAIN)
        describe_one_column(portal, EXPLAIN_COLUMN, utility->explain.json ? "json" : "text");
    return utility->kind != UTILITY_FETCH || describe_fetch(session, portal, error);
}

// ---- Rows

void portal_add_row(Buf *rows, const char *const *values, int count) {
    size_t start = rows->length;
    buf_add(rows, &start, sizeof start);
    for (int i = 0; i < count; i++) {
        buf_add_char(rows, (char)(values[i] != NULL));
        if (values[i])
            buf_add(rows, values[i], strlen(values[i]) + 1);
    }
    memcpy(rows->data + start, &rows->length, sizeof start);
}

typedef struct Reading {
    Link *link;
    Buf *row;
    size_t gap;
    bool found;
} Reading;

static void read_next(void *data, Error *error) {
    Reading *reading = data;
    buf_add(reading->row, &(size_t){0}, reading->gap);
    reading->found = link_next(reading->link, reading->row, error);
}

// Appends the engine's next row, after room for its end's offset if it is to be held. Returns false
// at the end of the result, or on error.
static bool read_row(Emulation *session, Buf *row, bool is_held, Error *error) {
    Reading reading = {&session->link, row, is_held ? sizeof(size_t) : 0, false};
    if (session->cancelled)
        error_set(error, "57014", "canceling statement due to user request");
    if (!error_is_set(error) && bounded_in_buf(session, row, read_next, &reading, error) &&
        reading.found)
        return true;
    stop_reading(session);
    return false;
}

void portal_free_link(Emulation *session) {
    Portal *portal = session->reading;
    while (session->reading) {
        Buf *held = &portal->held;
        size_t start = held->length;
        if (start > MAX_HELD_BYTES)
            error_set(&portal->held_error, "54000",
                      "over %d MB of this result were still unread when another statement ran",
                      MAX_HELD_BYTES >> 20);
        if (read_row(session, held, true, &portal->held_error))
            memcpy(held->data + start, &held->length, sizeof start);
        else
            buf_resize(held, start);
    }
}

// Returns the portal's next row, from those read ahead or else from the engine. Returns NULL at the
// end of the result, or on error.
static const char *next_row(Emulation *session, Portal *portal, Buf *row, Error *error) {
    if (portal->held_at < portal->held.length) {
        const char *start = portal->held.data + portal->held_at;
        memcpy(&portal->held_at, start, sizeof portal->held_at);
        return start + sizeof portal->held_at;
    }
    if (session->reading != portal) {
        *error = portal->held_error;
        return NULL;
    }
    buf_resize(row, 0);
    return read_row(session, row, false, error) ? row->data : NULL;
}

typedef struct Sending {
    Buf *out;
    const Portal *portal;
    const char *row;
} Sending;

static void send_row(void *data, Error *error) {
    (void)error;
    const Sending *sending = data;
    const Portal *portal = sending->portal;
    if (portal->copy) {
        copy_out_add_row(portal->copy, sending->out, sending->row);
        return;
    }
    size_t begun = wire_begin(sending->out, 'D');
    values_add_row(sending->out, sending->row, portal->translation.columns, portal->binary);
    wire_end(sending->out, begun);
}

// Once a row is lost, those after it are not sent either.
static void fail_rest(Emulation *session, Portal *source, const Error *error) {
    if (session->reading == source)
        stop_reading(session);
    buf_free(&source->held);
    source->held_error = *error;
}

int64_t portal_send_rows(Emulation *session, Portal *source, const Portal *portal, int64_t limit,
                         Error *error) {
    Buf buffer = {0};
    int64_t count = 0;
    for (const char *row; count < limit && emulation_flush_some(session) &&
                          (row = next_row(session, source, &buffer, error));
         count++) {
        Sending sending = {&session->out, portal, row};
        if (!bounded_in_buf(session, &session->out, send_row, &sending, error)) {
            fail_rest(session, source, error);
            break;
        }
    }
    buf_free(&buffer);
    return count;
}
