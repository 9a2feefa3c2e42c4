// The emulator's BackendDriver. It starts a thread for each session, and reads the engine's
// catalog.
#include "proxy/backend/emulator/emulator.h"

#include "base/memory.h"
#include "base/text.h"
#include "proxy/backend/emulator/introspect.h"
#include "proxy/backend/emulator/protocol.h"
#include "sql/system/system.h"

#include <errno.h>
#include <fcntl.h>
#include <openssl/rand.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

enum {
    CANCEL_AGAIN_NS = 100 * 1000 * 1000
};

// Returns the name that clients connect to: the last part of the URL's path, without the ending of
// a DuckDB file. If there is no path, it is the name of the scheme.
static const char *database_name(Arena *arena, const Url *url) {
    const char *slash = url->path ? strrchr(url->path, '/') : NULL;
    const char *name = slash ? slash + 1 : url->path;
    if (!name || !*name)
        return arena_strndup(arena, url->scheme, strcspn(url->scheme, "+"));
    return arena_strndup(arena, name, strcspn(name, text_equal(url->scheme, "duckdb") ? "." : ""));
}

static bool check_url(const Emulator *self, Error *error) {
    const Dialect *dialect = dialect_get(self->engine->dialect);
    const Url *url = &self->url;
    if (!self->engine->adapter) {
        error_set(error, SQLSTATE_CONFIG, "this pgweir was built without %s", dialect->name);
        return error_hint(error, "Build it again with %s: see docs/backends.md.",
                          self->engine->needs);
    }
    if (dialect->id != DIALECT_DUCKDB)
        return true;
    if (url->host || url->user || !url->path)
        return error_set(
            error, SQLSTATE_CONFIG,
            "a DuckDB URL names a file: duckdb:///absolute/path or duckdb:relative/path");
    // The file must exist. DuckDB would create it, so a mistyped path would look like an empty
    // database.
    return access(url->path, R_OK) == 0 ||
           error_set(error, SQLSTATE_CONFIG, "cannot open %s: %s", url->path, strerror(errno));
}

static Backend *emulator_open(const char *url, const char *password, Error *error) {
    Emulator *self = memory_alloc(sizeof *self);
    Backend *backend = &self->backend;
    Arena *arena = &backend->arena;
    if (url_parse(arena, url, &self->url, error))
        self->engine = self->link.engine = engine_for_scheme(self->url.scheme);
    if (!self->engine || !check_url(self, error)) {
        arena_free(arena);
        free(self);
        return NULL;
    }
    const Url *parts = &self->url;
    backend->portable = true;
    backend->dialect = dialect_get(self->engine->dialect);
    backend->database = database_name(arena, parts);
    backend->place =
        arena_printf(arena, "%s:%s:%s%s", parts->scheme, parts->host ? parts->host : "",
                     parts->port ? parts->port : "", parts->path ? parts->path : "");
    backend->user = parts->user;
    backend->password = password ? arena_strdup(arena, password) : parts->password;
    pthread_mutex_init(&self->lock, NULL);
    pthread_cond_init(&self->emptied, NULL);
    return backend;
}

// Ends every session, and waits for their threads. The cancel is repeated while it waits, because
// one that arrives just before its statement starts has no effect.
static void emulator_close(Backend *backend) {
    Emulator *self = (Emulator *)backend;
    pthread_mutex_lock(&self->lock);
    while (self->sessions) {
        for (Emulation *session = self->sessions; session; session = session->next) {
            shutdown(session->fd, SHUT_RDWR);
            emulation_interrupt(session);
        }
        struct timespec until;
        clock_gettime(CLOCK_REALTIME, &until);
        until.tv_sec += (until.tv_nsec + CANCEL_AGAIN_NS) / 1000000000;
        until.tv_nsec = (until.tv_nsec + CANCEL_AGAIN_NS) % 1000000000;
        pthread_cond_timedwait(&self->emptied, &self->lock, &until);
    }
    pthread_mutex_unlock(&self->lock);
    link_close(&self->link);
    if (self->database)
        self->engine->adapter->close(self->database);
    schema_release(self->schema);
    pthread_cond_destroy(&self->emptied);
    pthread_mutex_destroy(&self->lock);
    free(self);
}

// ---- Sessions

static void remove_session(Emulation *session) {
    Emulator *self = session->emulator;
    pthread_mutex_lock(&self->lock);
    Emulation **place = &self->sessions;
    while (*place != session)
        place = &(*place)->next;
    *place = session->next;
    close(session->fd);
    free(session);
    pthread_cond_signal(&self->emptied);
    pthread_mutex_unlock(&self->lock);
}

static void *serve(void *data) {
    protocol_serve(data);
    remove_session(data);
    return NULL;
}

static int start_thread(Emulation *session) {
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, EMULATION_STACK_BYTES);
    pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
    int problem = pthread_create(&(pthread_t){0}, &attributes, serve, session);
    pthread_attr_destroy(&attributes);
    return problem;
}

static bool emulator_connect(Backend *backend, BackendLink *link, Error *error) {
    static atomic_uint last_id;
    Emulator *self = (Emulator *)backend;
    int pair[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, pair) != 0)
        return error_set(error, "53300", "cannot start a session: %s", strerror(errno));
    (void)fcntl(pair[0], F_SETFL, O_NONBLOCK);
    Emulation *session = memory_alloc(sizeof *session);
    session->emulator = self;
    session->fd = pair[1];
    session->id = ++last_id & INT32_MAX;
    session->block = BLOCK_NONE;
    session->link.engine = self->engine;
    RAND_bytes((unsigned char *)&session->secret, sizeof session->secret);
    pthread_mutex_lock(&self->lock);
    session->next = self->sessions;
    self->sessions = session;
    int problem = self->schema ? start_thread(session) : ENOTCONN;
    pthread_mutex_unlock(&self->lock);
    *link = (BackendLink){.fd = pair[0]};
    if (!problem)
        return true;
    remove_session(session);
    close(pair[0]);
    return error_set(error, "53300", "cannot start a session: %s", strerror(problem));
}

// ---- The catalog

static bool emulator_fingerprint(Backend *backend, uint64_t *fingerprint, Error *error) {
    Emulator *self = (Emulator *)backend;
    if (self->link.connection && introspect_fingerprint(&self->link, fingerprint, &(Error){0}))
        return true;
    link_close(&self->link);
    if (!self->database)
        self->database = self->engine->adapter->open(&self->url, error);
    if (self->database &&
        link_open(&self->link, self->database, backend->user, backend->password, error) &&
        introspect_fingerprint(&self->link, fingerprint, error))
        return true;
    if (strstr(error->message, "information_schema") || strstr(error->detail, "information_schema"))
        error_hint(error, "Set datafusion.catalog.information_schema to true on the server.");
    return error_prefix(
        error, "cannot read the catalog of %s: ", dialect_get(self->engine->dialect)->name);
}

// Builds the rewriter's catalog and the sessions' schema from the same rows, so that a name means
// the same table to both.
static const Catalog *emulator_read_catalog(Backend *backend, Arena *arena, Error *error) {
    Emulator *self = (Emulator *)backend;
    Arena scratch = {0};
    SchemaRows rows;
    Catalog *catalog = NULL;
    if (introspect_rows(&self->link, &scratch, &rows, error)) {
        catalog = introspect_catalog(self->engine, &rows, backend->database, arena);
        Schema *fresh = introspect_schema(self->engine, &rows, backend->database);
        pthread_mutex_lock(&self->lock);
        schema_release(self->schema);
        self->schema = fresh;
        pthread_mutex_unlock(&self->lock);
    }
    arena_free(&scratch);
    return catalog;
}

static const char *translate(Emulator *self, Arena *arena, const char *sql, Vec *types,
                             Error *error) {
    Variables variables = {0};
    emulation_init_variables(self, "", &variables);
    return schema_translate(self->schema, arena, variables_map(&variables, arena), sql, types,
                            error);
}

// What cannot be translated fails here, so a policy that the engine cannot enforce fails to load.
static bool emulator_describe(Backend *backend, const Catalog *catalog, Arena *arena,
                              const char *sql, Vec *types, Error *error) {
    (void)catalog;
    return translate((Emulator *)backend, arena, sql, types, error);
}

static bool emulator_run(Backend *backend, Arena *arena, const char *sql, Vec *values,
                         Error *error) {
    Emulator *self = (Emulator *)backend;
    Vec types = {0}, rows = {0};
    const char *own = translate(self, arena, sql, &types, error);
    if (!own || !link_select(&self->link, arena, own, types.count, &rows, error))
        return false;
    VEC_EACH (const char *, row, rows)
        for (int i = 0; i < types.count; i++)
            vec_push(arena, values, row[i]);
    return true;
}

static bool is_on_catalog(const Emulator *self, Arena *arena, const Query *query) {
    Variables variables = {0};
    emulation_init_variables(self, "", &variables);
    SystemRequest request = {self->schema->system, variables_map(&variables, arena),
                             .query = query};
    return system_answer(&request, arena, &(Error){0}) == SYSTEM_DONE;
}

static const char *emulator_translate(Backend *backend, Arena *arena, const char *sql,
                                      Error *error) {
    Emulator *self = (Emulator *)backend;
    Vec statements = {0};
    Buf out = {0};
    raw_parse(arena, sql, &statements, error);
    VEC_EACH (const RawStatement, raw, statements) {
        const Utility *utility = utility_parse(arena, sql, raw, self->schema->dialect->name, error);
        if (!utility || utility->kind != UTILITY_NONE)
            continue;
        const char *text = arena_strndup(arena, sql + raw->start, (size_t)raw->length);
        text = is_on_catalog(self, arena, utility->query)
                   ? "/* nothing: pgweir answers this from its own catalog */"
                   : translate(self, arena, text, &(Vec){0}, error);
        buf_printf(&out, "%s%s", out.length ? ";\n" : "", text ? text : "");
    }
    const char *all = buf_finish(&out, arena);
    return error_is_set(error) ? NULL : all;
}

const BackendDriver emulator_driver = {
    .schemes = "duckdb datafusion datafusion+tls sqlserver mssql",
    .open = emulator_open,
    .close = emulator_close,
    .connect = emulator_connect,
    .fingerprint = emulator_fingerprint,
    .read_catalog = emulator_read_catalog,
    .describe = emulator_describe,
    .run = emulator_run,
    .translate = emulator_translate,
};
