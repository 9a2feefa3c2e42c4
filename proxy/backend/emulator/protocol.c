// The protocol's messages, on a blocking socket.
#include "proxy/backend/emulator/emulation.h"

#include "base/memory.h"
#include "base/text.h"
#include "proxy/backend/emulator/values.h"
#include "proxy/net/wire.h"
#include "sql/dialect/typing/oids.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>

enum {
    CHUNK_BYTES = 32 << 10,
    UNKNOWN_OID = 705,
    HEADER_IN_MODIFIER = 4,
};

// ---- The socket

static void flush(Emulation *session) {
    for (size_t sent = 0; sent < session->out.length && !session->gone;) {
        ssize_t count =
            send(session->fd, session->out.data + sent, session->out.length - sent, MSG_NOSIGNAL);
        session->gone = count < 0 && errno != EINTR;
        sent += count > 0 ? (size_t)count : 0;
    }
    buf_resize(&session->out, 0);
}

bool emulation_flush_some(Emulation *session) {
    if (session->out.length >= CHUNK_BYTES)
        flush(session);
    return !session->gone;
}

// Replaces `frame`, which is zeroed at first, by the next. False at the end of the stream.
static bool receive(Emulation *session, bool typed, Frame *frame) {
    size_t at = frame->start ? (size_t)(frame->start - session->in.data) + frame->size : 0;
    for (;;) {
        Framing framing =
            wire_frame(buf_text(&session->in) + at, session->in.length - at, typed, frame);
        if (framing == FRAMING_WHOLE || framing == FRAMING_INVALID || session->gone)
            return framing == FRAMING_WHOLE && !session->gone;
        if (at)
            buf_drop(&session->in, at);
        at = 0;
        flush(session);
        ssize_t count = recv(session->fd, buf_reserve(&session->in, CHUNK_BYTES), CHUNK_BYTES, 0);
        if (count > 0)
            buf_resize(&session->in, session->in.length + (size_t)count);
        else if (count == 0 || errno != EINTR)
            return false;
    }
}

void emulation_complete(Emulation *session, const char *tag) {
    wire_add(&session->out, 'C', tag, strlen(tag) + 1);
}

static void send_ready(Emulation *session) {
    variables_report(&session->variables, &session->told, &session->out);
    session->told = session->variables;
    wire_add(&session->out, 'Z', &(char){(char)session->block}, 1);
    flush(session);
}

// The position is counted in `sql`, and dropped without it.
static void send_error(Emulation *session, Error *error, const char *sql) {
    size_t offset = (size_t)error->position - 1;
    error->position = sql && offset <= strlen(sql) ? (int)text_utf8_count(sql, offset) + 1 : 0;
    bool lost = text_equal(error->sqlstate, "08006");
    size_t begun = session->out.length;
    wire_add_report(&session->out, lost ? "FATAL" : "ERROR", error);
    // The name of a source file tells rewriter/redact.c whether the error can hold a value.
    buf_resize(&session->out, session->out.length - 1);
    wire_put_field(&session->out, 'F', error->detail[0] ? "engine.c" : "analyze.c");
    buf_add_char(&session->out, '\0');
    wire_end(&session->out, begun + 1);
    flush(session);
    session->gone |= lost;
    execute_fail(session);
}

// ---- Start-up

static bool ask_password(Emulation *session, Frame *frame, const char **password) {
    wire_add_auth(&session->out, WIRE_AUTH_CLEARTEXT, "", 0);
    if (!receive(session, true, frame) || frame->type != 'p')
        return false;
    Reader reader = wire_reader(frame);
    *password = wire_get_text(&reader);
    return true;
}

// If the URL has a user, the engine has users, and each client is its own.
static bool log_in(Emulation *session, Frame *frame, Error *error) {
    Emulator *emulator = session->emulator;
    const char *user = emulator->backend.user, *password = emulator->backend.password;
    if (user) {
        user = variables_get(&session->variables, "session_authorization", error);
        if (!ask_password(session, frame, &password))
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

// A setting that cannot be changed is ignored here, as drivers send their own time zone unasked.
static void read_startup(Emulation *session, Reader *reader) {
    char id[16];
    (void)snprintf(id, sizeof id, "%u", session->id);
    variables_set(&session->variables, "pg_backend_pid()", id, true, &(Error){0});
    for (const char *name; *(name = wire_get_text(reader));) {
        const char *value = wire_get_text(reader);
        if (text_equal(name, "user"))
            emulator_variables(session->emulator, value, &session->variables);
        else
            variables_set(&session->variables, name, value, false, &(Error){0});
    }
    session->at_start = session->at_commit = session->at_rollback = session->told =
        session->variables;
}

static bool start(Emulation *session, Frame *frame) {
    if (!receive(session, false, frame))
        return false;
    Reader reader = wire_reader(frame);
    if (wire_get32(&reader) == WIRE_CANCEL_REQUEST) {
        uint32_t id = wire_get32(&reader);
        emulator_cancel(session->emulator, id, wire_get32(&reader));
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

static void run_query(Emulation *session, const char *sql) {
    Arena arena = {0};
    Error error = {0};
    Vec statements = {0};
    emulation_drop_statements(session, "");
    if (raw_parse(&arena, sql, &statements, &error) && !statements.count)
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

static Prepared *find_statement(const Emulation *session, const char *name) {
    Prepared *prepared = session->statements;
    while (prepared && !text_equal(prepared->name, name))
        prepared = prepared->next;
    return prepared;
}

static const Prepared *need_statement(const Emulation *session, const char *name, Error *error) {
    const Prepared *prepared = find_statement(session, name);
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

void emulation_drop_statements(Emulation *session, const char *name) {
    for (Prepared **place = &session->statements; *place;) {
        Prepared *prepared = *place;
        if (name && !text_equal(prepared->name, name)) {
            place = &prepared->next;
            continue;
        }
        *place = prepared->next;
        arena_free(&prepared->arena);
        free(prepared);
    }
}

static bool describe_text(Emulation *session, Portal *portal, const char *sql, Error *error) {
    Vec statements = {0};
    if (!raw_parse(&portal->arena, sql, &statements, error))
        return false;
    if (statements.count > 1)
        return error_set(error, SQLSTATE_SYNTAX,
                         "cannot insert multiple commands into a prepared statement");
    return !statements.count || portal_describe(session, portal, sql, statements.items[0], error);
}

static void keep_statement(Emulation *session, const char *name, const char *sql,
                           const Portal *trial) {
    Prepared *prepared = memory_alloc(sizeof *prepared);
    Arena *arena = &prepared->arena;
    prepared->name = arena_strdup(arena, name);
    prepared->sql = arena_strdup(arena, sql);
    prepared->returns_rows = trial->returns_rows;
    VEC_EACH (const Type, type, trial->translation.parameter_types)
        vec_push(arena, &prepared->parameter_types, oids_copy_type(arena, type));
    prepared->columns = portal_copy_columns(arena, trial->translation.columns);
    prepared->next = session->statements;
    session->statements = prepared;
}

static void on_parse(Emulation *session, Reader *reader, const char **sql, Error *error) {
    static const char trial_name[] = "\xff"; // no client's, as it is not UTF-8
    const char *name = wire_get_text(reader);
    *sql = wire_get_text(reader);
    if (!*name)
        emulation_drop_statements(session, "");
    else if (find_statement(session, name))
        error_set(error, "42P05", "prepared statement \"%s\" already exists", name);
    Portal *trial = portal_new(session, trial_name);
    for (int count = wire_get16(reader); count > 0; count--) {
        uint32_t oid = wire_get32(reader);
        const Type *type = oids_type(&trial->arena, oid);
        if (!type && oid && oid != UNKNOWN_OID)
            error_refuse(error, "Send the value as text.",
                         "a parameter of the type %u is not supported on this backend", oid);
        vec_push(&trial->arena, &trial->translation.parameter_types, type);
    }
    if (!error_is_set(error) && describe_text(session, trial, *sql, error)) {
        keep_statement(session, name, *sql, trial);
        wire_add(&session->out, '1', "", 0);
    }
    portal_drop(session, trial_name, NULL);
}

// One flag for each of `count` values, from no code, one for all, or one for each.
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

static bool read_parameters(Portal *portal, const Prepared *prepared, Reader *reader,
                            Error *error) {
    Arena *arena = &portal->arena;
    Translation *t = &portal->translation;
    int count = prepared->parameter_types.count;
    const bool *binary = read_formats(arena, reader, count);
    if (wire_get16(reader) != count || reader->failed)
        return error_set(error, SQLSTATE_PROTOCOL,
                         "bind message does not supply the %d parameters that prepared statement "
                         "\"%s\" requires",
                         count, prepared->name);
    VEC_EACH (const Type, type, prepared->parameter_types) {
        uint32_t length = wire_get32(reader);
        const char *bytes = length == UINT32_MAX ? NULL : wire_get_bytes(reader, length);
        vec_push(arena, &t->parameter_types, oids_copy_type(arena, type));
        vec_push(arena, &t->parameter_values,
                 bytes ? values_read(arena, bytes, length, type, binary[type_at], error) : NULL);
    }
    return !error_is_set(error);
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
    const char *sql = arena_strdup(&portal->arena, prepared->sql);
    if (read_parameters(portal, prepared, reader, error) &&
        describe_text(session, portal, sql, error)) {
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
        emulation_drop_statements(session, wire_get_text(reader));
    else
        portal_drop(session, wire_get_text(reader), NULL);
    wire_add(&session->out, '3', "", 0);
}

// False after an error, from which all is skipped up to the next Sync.
static bool on_extended(Emulation *session, const Frame *frame) {
    Reader reader = wire_reader(frame);
    Error error = {0};
    const char *sql = NULL;
    if (frame->type == 'P')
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
        flush(session);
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
    flush(session);
    session->block = BLOCK_NONE;
    execute_fail(session);
    portal_drop(session, NULL, NULL);
    emulation_drop_statements(session, NULL);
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

void emulation_run(Emulation *session) {
    Frame frame = {0};
    bool skipping = false;
    bool started = start(session, &frame);
    while (started && receive(session, true, &frame) && frame.type != 'X') {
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
