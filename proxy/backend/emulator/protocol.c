// Reads each message of an emulated session, acts on it, and writes the replies.
#include "proxy/backend/emulator/protocol.h"

#include "base/shortage.h"
#include "base/text.h"
#include "proxy/backend/emulator/execute.h"
#include "proxy/backend/emulator/statements.h"
#include "proxy/backend/emulator/values.h"
#include "proxy/net/wire.h"
#include "rewriter/redact.h"
#include "sql/dialect/typing/oids.h"

#include <stdio.h>
#include <string.h>

enum {
    UNKNOWN_OID = 705,
    HEADER_IN_MODIFIER = 4,
};

static void send_ready(Emulation *session) {
    variables_report(&session->variables, &session->reported, &session->out);
    session->reported = session->variables;
    wire_add(&session->out, 'Z', &(char){(char)session->block}, 1);
    emulation_flush(session);
}

// Sends an error and aborts the transaction. The error's position is converted to characters of
// `sql`, or dropped if `sql` is NULL.
static void send_error(Emulation *session, Error *error, const char *sql) {
    size_t offset = (size_t)error->position - 1;
    error->position = sql && offset <= strlen(sql) ? (int)text_utf8_count(sql, offset) + 1 : 0;
    bool lost = text_equal(error->sqlstate, "08006");
    size_t begun = session->out.length;
    wire_add_report(&session->out, lost ? "FATAL" : "ERROR", error);
    // An error with a detail has the engine's own text there, which may quote a row's values and
    // must be redacted. Any other is the emulator's own, and says so in its source file.
    buf_resize(&session->out, session->out.length - 1);
    wire_put_field(&session->out, 'F', error->detail[0] ? "engine.c" : REDACT_OWN_FILE);
    buf_add_char(&session->out, '\0');
    wire_end(&session->out, begun + 1);
    emulation_flush(session);
    session->broken |= lost;
    execute_fail(session);
}

// ---- Start-up

static bool request_password(Emulation *session, Frame *frame, const char **password) {
    wire_add_auth(&session->out, WIRE_AUTH_CLEARTEXT, "", 0);
    if (!emulation_receive(session, true, frame) || frame->type != 'p')
        return false;
    Reader reader = wire_reader(frame);
    *password = wire_get_text(&reader);
    return true;
}

// Connects the session to the engine. If the URL names a user, the engine has logins, and each
// client logs in as itself.
static bool log_in(Emulation *session, Frame *frame, Error *error) {
    Emulator *emulator = session->emulator;
    const char *user = emulator->backend.user, *password = emulator->backend.password;
    if (user) {
        user = variables_get(&session->variables, "session_authorization", error);
        if (!request_password(session, frame, &password))
            return false;
        if (!*user || !*password)
            return error_set(error, "28P01", "password authentication failed for user \"%s\"",
                             user);
    }
    Link link = {.engine = emulator->engine};
    bool ok = link_open(&link, emulator->database, user, password, error);
    pthread_mutex_lock(&emulator->lock);
    session->link = link;
    pthread_mutex_unlock(&emulator->lock);
    return ok;
}

// Reads the user and the settings of a start-up packet. A setting that cannot be changed is ignored
// rather than rejected, because drivers send their own time zone by default.
static void read_startup(Emulation *session, Reader *reader) {
    char id[16];
    (void)snprintf(id, sizeof id, "%u", session->id);
    variables_set(&session->variables, "pg_backend_pid()", id, true, &(Error){0});
    for (const char *name; *(name = wire_get_text(reader));) {
        const char *value = wire_get_text(reader);
        if (text_equal(name, "user"))
            emulation_init_variables(session->emulator, value, &session->variables);
        else
            variables_set(&session->variables, name, value, false, &(Error){0});
    }
    session->at_start = session->at_commit = session->at_rollback = session->reported =
        session->variables;
}

static bool start(Emulation *session, Frame *frame) {
    if (!emulation_receive(session, false, frame))
        return false;
    Reader reader = wire_reader(frame);
    if (wire_get32(&reader) == WIRE_CANCEL_REQUEST) {
        uint32_t id = wire_get32(&reader);
        emulation_cancel(session->emulator, id, wire_get32(&reader));
        return false;
    }
    read_startup(session, &reader);
    Error error = {0};
    if (!log_in(session, frame, &error)) {
        if (error_is_set(&error))
            wire_add_report(&session->out, "FATAL", &error);
        return false;
    }
    wire_add_auth(&session->out, WIRE_AUTH_OK, "", 0);
    variables_report(&session->variables, NULL, &session->out);
    size_t begun = wire_begin(&session->out, 'K');
    wire_put32(&session->out, session->id);
    wire_put32(&session->out, session->secret);
    wire_end(&session->out, begun);
    send_ready(session);
    return true;
}

// ---- Descriptions

static uint32_t modifier_of(const Type *type) {
    int first = oids_modifier(type, 0), second = oids_modifier(type, 1);
    if (first < 0 || !text_among(type->name, "numeric varchar"))
        return UINT32_MAX;
    if (text_equal(type->name, "varchar"))
        return (uint32_t)first + HEADER_IN_MODIFIER;
    return ((uint32_t)first << 16 | (uint32_t)(second < 0 ? 0 : second)) + HEADER_IN_MODIFIER;
}

static void describe_rows(Emulation *session, bool returns_rows, Vec columns, const bool *binary) {
    Buf *out = &session->out;
    size_t begun = wire_begin(out, returns_rows ? 'T' : 'n');
    if (returns_rows)
        wire_put16(out, (uint16_t)columns.count);
    for (int i = 0; returns_rows && i < columns.count; i++) {
        const Column *column = columns.items[i];
        const TypeOid *known = column->type->array ? NULL : oids_by_name(column->type->name);
        wire_put_text(out, column->name ? column->name : "?column?");
        wire_put32(out, 0);
        wire_put16(out, 0);
        wire_put32(out, oids_of(column->type));
        wire_put16(out, known ? (uint16_t)known->size : UINT16_MAX);
        wire_put32(out, modifier_of(column->type));
        wire_put16(out, binary && binary[i]);
    }
    wire_end(out, begun);
}

// ---- Simple queries

typedef struct Splitting {
    Arena *arena;
    const char *sql;
    Vec statements;
} Splitting;

static void split_text(void *data, Error *error) {
    Splitting *splitting = data;
    splitting->sql = arena_strdup(splitting->arena, splitting->sql);
    raw_parse(splitting->arena, splitting->sql, &splitting->statements, error);
}

// Replaces `*sql` by a copy in the arena, and returns its statements, of RawStatement. There are
// none on error.
static Vec split(Emulation *session, Arena *arena, const char **sql, Error *error) {
    Splitting splitting = {.arena = arena, .sql = *sql};
    if (!bounded_in_arena(session, arena, split_text, &splitting, error))
        return (Vec){0};
    *sql = splitting.sql;
    return splitting.statements;
}

static void run_query(Emulation *session, const char *sql) {
    Arena arena = {0};
    Error error = {0};
    statements_drop(session, "");
    if (session->is_cut)
        shortage_explain(&error);
    Vec statements = session->is_cut ? (Vec){0} : split(session, &arena, &sql, &error);
    if (!error_is_set(&error) && !statements.count)
        wire_add(&session->out, 'I', "", 0);
    for (int i = 0; i < statements.count && !error_is_set(&error); i++) {
        Portal *portal = portal_new(session, "");
        if (!portal_describe(session, portal, sql, statements.items[i], &error))
            break;
        if (portal->returns_rows)
            describe_rows(session, true, portal->translation.columns, NULL);
        execute_portal(session, portal, INT64_MAX, &error);
    }
    portal_drop(session, "", NULL);
    if (error_is_set(&error) || !execute_sync(session, &error)) {
        send_error(session, &error, sql);
        execute_sync(session, &(Error){0});
    }
    send_ready(session);
    arena_free(&arena);
}

// ---- Extended queries

static const Prepared *need_statement(const Emulation *session, const char *name, Error *error) {
    const Prepared *prepared = statements_find(session, name);
    if (!prepared)
        error_set(error, "26000", "prepared statement \"%s\" does not exist", name);
    return prepared;
}

static Portal *need_portal(const Emulation *session, const char *name, Error *error) {
    Portal *portal = portal_find(session, name);
    if (!portal)
        error_set(error, "34000", "portal \"%s\" does not exist", name);
    return portal;
}

static bool describe_text(Emulation *session, Portal *portal, const char *sql, Error *error) {
    Vec statements = split(session, &portal->arena, &sql, error);
    if (error_is_set(error))
        return false;
    if (statements.count > 1)
        return error_set(error, SQLSTATE_SYNTAX,
                         "cannot insert multiple commands into a prepared statement");
    return !statements.count || portal_describe(session, portal, sql, statements.items[0], error);
}

static void on_parse(Emulation *session, Reader *reader, const char **sql, Error *error) {
    static const char scratch_name[] = "\xff"; // not UTF-8, so no client's portal has this name
    const char *name = wire_get_text(reader);
    *sql = wire_get_text(reader);
    if (!*name)
        statements_drop(session, "");
    else if (statements_find(session, name))
        error_set(error, "42P05", "prepared statement \"%s\" already exists", name);
    Portal *described = portal_new(session, scratch_name);
    for (int count = wire_get16(reader); count > 0; count--) {
        uint32_t oid = wire_get32(reader);
        const Type *type = oids_type(&described->arena, oid);
        if (!type && oid && oid != UNKNOWN_OID)
            error_refuse(error, "Send the value as text.",
                         "a parameter of the type %u is not supported on this backend", oid);
        vec_push(&described->arena, &described->translation.parameter_types, type);
    }
    if (!error_is_set(error) && describe_text(session, described, *sql, error) &&
        statements_add(session, name, *sql, described, error))
        wire_add(&session->out, '1', "", 0);
    portal_drop(session, scratch_name, NULL);
}

// Reads the format codes of a Bind, and returns for each of `count` values whether it is binary.
// The message has no code, one code for all values, or one code for each.
static bool *read_formats(Arena *arena, Reader *reader, int count) {
    bool *binary = ARENA_ARRAY(arena, bool, count + 1);
    int given = wire_get16(reader);
    reader->failed |= given > 1 && given != count;
    for (int i = 0; i < given && !reader->failed; i++)
        binary[i] = wire_get16(reader) != 0;
    for (int i = 1; given == 1 && i < count; i++)
        binary[i] = binary[0];
    return binary;
}

typedef struct Binding {
    Portal *portal;
    const Prepared *prepared;
    Reader *reader;
} Binding;

static void read_parameters(void *data, Error *error) {
    const Binding *binding = data;
    const Prepared *prepared = binding->prepared;
    Reader *reader = binding->reader;
    Arena *arena = &binding->portal->arena;
    Translation *t = &binding->portal->translation;
    int count = prepared->parameter_types.count;
    const bool *binary = read_formats(arena, reader, count);
    if (wire_get16(reader) != count || reader->failed) {
        error_set(error, SQLSTATE_PROTOCOL,
                  "bind message does not supply the %d parameters that prepared statement "
                  "\"%s\" requires",
                  count, prepared->name);
        return;
    }
    VEC_EACH (const Type, type, prepared->parameter_types) {
        uint32_t length = wire_get32(reader);
        const char *bytes = length == UINT32_MAX ? NULL : wire_get_bytes(reader, length);
        vec_push(arena, &t->parameter_types, oids_copy_type(arena, type));
        vec_push(arena, &t->parameter_values,
                 bytes ? values_read(arena, bytes, length, type, binary[type_at], error) : NULL);
    }
}

static bool same_types(Vec a, Vec b) {
    VEC_EACH (const Column, column, a)
        if (a.count != b.count ||
            oids_of(column->type) != oids_of(((Column *)b.items[column_at])->type))
            return false;
    return true;
}

static void on_bind(Emulation *session, Reader *reader, Error *error) {
    const char *name = wire_get_text(reader);
    const Prepared *prepared = need_statement(session, wire_get_text(reader), error);
    if (*name && portal_find(session, name))
        error_set(error, "42P03", "cursor \"%s\" already exists", name);
    if (error_is_set(error))
        return;
    Portal *portal = portal_new(session, name);
    if (portal_step(session, portal, read_parameters, &(Binding){portal, prepared, reader},
                    error) &&
        describe_text(session, portal, prepared->sql, error)) {
        portal->binary = read_formats(&portal->arena, reader, portal->translation.columns.count);
        if (!same_types(prepared->columns, portal->translation.columns))
            error_set(error, "0A000", "cached plan must not change result type");
    }
    if (error_is_set(error) || reader->failed)
        portal_drop(session, name, NULL);
    else
        wire_add(&session->out, '2', "", 0);
}

static void on_describe(Emulation *session, Reader *reader, Error *error) {
    if (wire_get8(reader) == 'P') {
        const Portal *portal = need_portal(session, wire_get_text(reader), error);
        if (portal)
            describe_rows(session, portal->returns_rows, portal->translation.columns,
                          portal->binary);
        return;
    }
    const Prepared *prepared = need_statement(session, wire_get_text(reader), error);
    if (!prepared)
        return;
    size_t begun = wire_begin(&session->out, 't');
    wire_put16(&session->out, (uint16_t)prepared->parameter_types.count);
    VEC_EACH (const Type, type, prepared->parameter_types)
        wire_put32(&session->out, oids_of(type));
    wire_end(&session->out, begun);
    describe_rows(session, prepared->returns_rows, prepared->columns, NULL);
}

static void on_execute(Emulation *session, Reader *reader, Error *error) {
    Portal *portal = need_portal(session, wire_get_text(reader), error);
    int32_t limit = (int32_t)wire_get32(reader);
    if (portal && !portal->utility)
        wire_add(&session->out, 'I', "", 0);
    else if (portal)
        execute_portal(session, portal, limit > 0 ? limit : INT64_MAX, error);
}

static void on_close(Emulation *session, Reader *reader) {
    if (wire_get8(reader) == 'S')
        statements_drop(session, wire_get_text(reader));
    else
        portal_drop(session, wire_get_text(reader), NULL);
    wire_add(&session->out, '3', "", 0);
}

// A Parse or a Bind that fails still ends the unnamed statement or portal that it was to replace.
static void on_cut(Emulation *session, const Frame *frame, Error *error) {
    if (frame->type == 'P' && !frame->body[0])
        statements_drop(session, "");
    if (frame->type == 'B' && !frame->body[0])
        portal_drop(session, "", NULL);
    shortage_explain(error);
}

// Handles one message of the extended protocol. Returns false after an error, and the caller then
// skips every message up to the next Sync.
static bool on_extended(Emulation *session, const Frame *frame) {
    Reader reader = wire_reader(frame);
    Error error = {0};
    const char *sql = NULL;
    if (session->is_cut && !strchr("dcf", frame->type))
        on_cut(session, frame, &error);
    else if (frame->type == 'P')
        on_parse(session, &reader, &sql, &error);
    else if (frame->type == 'B')
        on_bind(session, &reader, &error);
    else if (frame->type == 'D')
        on_describe(session, &reader, &error);
    else if (frame->type == 'E')
        on_execute(session, &reader, &error);
    else if (frame->type == 'C')
        on_close(session, &reader);
    else if (frame->type == 'H')
        emulation_flush(session);
    else
        reader.failed = !strchr("dcf", frame->type); // stray COPY data is ignored
    if (reader.failed)
        error_set(&error, SQLSTATE_PROTOCOL, "invalid message format");
    if (error_is_set(&error))
        send_error(session, &error, sql);
    return !error_is_set(&error);
}

static void on_sync(Emulation *session) {
    Error error = {0};
    if (!execute_sync(session, &error))
        send_error(session, &error, NULL);
    send_ready(session);
}

static void shut_down(Emulation *session) {
    emulation_flush(session);
    session->block = BLOCK_NONE;
    execute_fail(session);
    portal_drop(session, NULL, NULL);
    statements_drop(session, NULL);
    pthread_mutex_lock(&session->emulator->lock);
    Link link = session->link;
    session->link.connection = NULL;
    pthread_mutex_unlock(&session->emulator->lock);
    link_close(&link);
    schema_release(session->own);
    schema_release(session->basis);
    buf_free(&session->in);
    buf_free(&session->out);
}

void protocol_serve(Emulation *session) {
    Frame frame = {0};
    bool skipping = false;
    bool started = start(session, &frame);
    while (started && emulation_receive(session, true, &frame) && frame.type != 'X') {
        Reader reader = wire_reader(&frame);
        session->cancelled = false;
        session->busy = true;
        if (frame.type == 'S')
            on_sync(session);
        else if (frame.type == 'Q' && !skipping)
            run_query(session, wire_get_text(&reader));
        skipping =
            frame.type != 'S' && (skipping || (frame.type != 'Q' && !on_extended(session, &frame)));
        session->busy = false;
    }
    shut_down(session);
}
