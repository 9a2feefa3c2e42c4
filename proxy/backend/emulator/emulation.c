// A session's socket, and its access to what the sessions share.
#include "proxy/backend/emulator/emulation.h"

#include "base/budget.h"

#include <errno.h>
#include <stdio.h>
#include <sys/socket.h>

enum {
    CHUNK_BYTES = 32 << 10,
    MAX_IDLE_BYTES = 256 << 10, // that a buffer may keep between messages
};

// ---- What the sessions share

void emulation_interrupt(Emulation *session) {
    if (!session->busy)
        return;
    session->cancelled = true;
    if (session->link.connection)
        session->link.engine->adapter->cancel(session->link.connection);
}

void emulation_cancel(Emulator *self, uint32_t id, uint32_t secret) {
    pthread_mutex_lock(&self->lock);
    for (Emulation *session = self->sessions; session; session = session->next)
        if (session->id == id && session->secret == secret)
            emulation_interrupt(session);
    pthread_mutex_unlock(&self->lock);
}

Schema *emulation_shared_schema(Emulator *self) {
    pthread_mutex_lock(&self->lock);
    Schema *schema = schema_retain(self->schema);
    pthread_mutex_unlock(&self->lock);
    return schema;
}

void emulation_init_variables(const Emulator *self, const char *user, Variables *variables) {
    char version[VARIABLES_VALUE_SIZE];
    Error unused = {0};
    (void)snprintf(version, sizeof version, "PostgreSQL 15.0 (pgweir %s on %s)", PGWEIR_VERSION,
                   dialect_get(self->engine->dialect)->name);
    variables_set(variables, "version()", version, true, &unused);
    variables_set(variables, "current_database()", self->backend.database, true, &unused);
    variables_set(variables, "session_authorization", user, true, &unused);
}

// ---- One session

void emulation_flush(Emulation *session) {
    for (size_t sent = 0; sent < session->out.length && !session->broken;) {
        ssize_t count =
            send(session->fd, session->out.data + sent, session->out.length - sent, MSG_NOSIGNAL);
        session->broken = count < 0 && errno != EINTR;
        sent += count > 0 ? (size_t)count : 0;
    }
    buf_resize(&session->out, 0);
    if (session->out.capacity > MAX_IDLE_BYTES)
        buf_free(&session->out);
}

bool emulation_flush_some(Emulation *session) {
    if (session->out.length >= CHUNK_BYTES)
        emulation_flush(session);
    return !session->broken;
}

// Appends up to `most` bytes to `in`. Returns false at the end of the stream.
static bool receive_some(Emulation *session, size_t most) {
    ssize_t count = recv(session->fd, buf_reserve(&session->in, most), most, 0);
    if (count > 0)
        buf_resize(&session->in, session->in.length + (size_t)count);
    return count > 0 || (count < 0 && errno == EINTR);
}

// Drops what has been handled, and with it the room that a big message took.
static void drop_input(Emulation *session, size_t length) {
    buf_drop(&session->in, length);
    if (session->in.capacity <= MAX_IDLE_BYTES)
        return;
    Buf rest = {0};
    buf_add(&rest, session->in.data, session->in.length);
    buf_free(&session->in);
    session->in = rest;
}

// Whether `in`, which begins with a part of a message of this size, can take the rest.
static bool make_room(Emulation *session, size_t size) {
    size_t more = size - session->in.length + CHUNK_BYTES;
    return size <= MAX_IDLE_BYTES || session->in.length + more < session->in.capacity ||
           (budget_fits(more) && buf_try_reserve(&session->in, more));
}

// Reads past the rest of a message, and makes `frame` the part that is in `in`.
static bool skip_rest(Emulation *session, Frame *frame) {
    size_t kept = session->in.length;
    for (size_t left = frame->size - kept; left > 0; buf_resize(&session->in, kept)) {
        if (!receive_some(session, left < CHUNK_BYTES ? left : CHUNK_BYTES))
            return false;
        left -= session->in.length - kept;
    }
    wire_frame(session->in.data, kept, true, frame);
    frame->size = kept;
    return session->is_cut = true;
}

bool emulation_receive(Emulation *session, bool typed, Frame *frame) {
    size_t at = frame->start ? (size_t)(frame->start - session->in.data) + frame->size : 0;
    session->is_cut = false;
    for (;;) {
        Framing framing =
            wire_frame(buf_text(&session->in) + at, session->in.length - at, typed, frame);
        if (framing == FRAMING_WHOLE || framing == FRAMING_INVALID || session->broken)
            return framing == FRAMING_WHOLE && !session->broken;
        if (at)
            drop_input(session, at);
        at = 0;
        emulation_flush(session);
        if (session->in.length >= CHUNK_BYTES && !make_room(session, frame->size))
            return typed && skip_rest(session, frame);
        if (!receive_some(session, CHUNK_BYTES))
            return false;
    }
}

bool emulation_may_run(const Emulation *session, const Utility *utility, Error *error) {
    UtilityKind kind = utility->kind;
    return session->block != BLOCK_FAILED || kind == UTILITY_COMMIT || kind == UTILITY_ROLLBACK ||
           kind == UTILITY_ROLLBACK_TO ||
           error_set(
               error, "25P02",
               "current transaction is aborted, commands ignored until end of transaction block");
}
