// Reads PostgreSQL's catalog through libpq, and opens clients' sockets to the same server.
#include "proxy/backend/postgres.h"

#include "base/log.h"
#include "base/memory.h"
#include "base/text.h"
#include "proxy/net/address.h"
#include "proxy/net/tls.h"
#include "sql/catalog/read.h"

#include <libpq-fe.h>
#include <openssl/ssl.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

// How clients reach the server.
typedef struct Route {
    Address address;
    SSL_CTX *tls; // NULL for plain connections
    char host[256];
    bool tls_required, verify_host, binding_required;
} Route;

typedef struct Postgres {
    Backend backend;
    const char *url;
    Exchange exchange;
    uint64_t fingerprint, commits; // as last read on this connection, or 0
    pthread_mutex_t lock;          // for `route`
    Route route;
} Postgres;

// Returns the value of a connection option, or NULL if it is absent or empty.
static const char *option(const PQconninfoOption *options, const char *keyword) {
    for (; options && options->keyword; options++)
        if (text_equal(options->keyword, keyword) && options->val && options->val[0])
            return options->val;
    return NULL;
}

static const char *given_or_default(Arena *arena, const PQconninfoOption *given,
                                    const char *keyword, const char *fallback) {
    PQconninfoOption *defaults = PQconndefaults();
    const char *value = option(given, keyword) ?: option(defaults, keyword);
    value = arena_strdup(arena, value ? value : fallback);
    PQconninfoFree(defaults);
    return value;
}

// Detects a password with an unescaped @ or /. libpq takes a part of such a password for the host,
// the port or the database, and would quote that part in its errors.
static bool is_misread(const PQconninfoOption *given) {
    const char *host = option(given, "host") ?: "", *port = option(given, "port") ?: "";
    const char *database = option(given, "dbname") ?: "";
    return (!strchr("/@", host[0]) && strchr(host, '@')) || port[strspn(port, "0123456789, ")] ||
           (!option(given, "user") && strchr(database, '@'));
}

// Names the parameter of the URL that libpq does not know, such as those that Prisma and JDBC add.
// Nothing is named where the text after the "?" may be a part of a password.
static void fail_parameter(const char *url, const char *problem, Error *error) {
    const char *query = strchr(url, '?'), *name = problem ? strchr(problem, '"') : NULL;
    if (!name || !query || strchr(query, '@') || strstr(query, "password=") ||
        !text_starts_with(problem, "invalid URI query parameter"))
        return;
    int length = (int)strcspn(++name, "\"");
    error_set(error, SQLSTATE_CONFIG,
              "the backend's URL has the parameter \"%.*s\", which libpq does not know", length,
              name);
    error_hint(error, strcasestr(name, "schema") || strstr(name, "search_path")
                          ? "Remove it. In the policies, write each table with its schema."
                          : "Remove it. It is meant for another driver.");
}

static Backend *postgres_open(const char *url, const char *password, Error *error) {
    char *problem = NULL;
    PQconninfoOption *given = PQconninfoParse(url, &problem);
    if (!given) {
        fail_parameter(url, problem, error);
        // libpq's message goes on to quote a part of the URL, which may be the password.
        int length = problem ? (int)strcspn(problem, ":\"\n") : 0;
        error_set(error, SQLSTATE_CONFIG, "the backend's URL is not valid: %.*s", length,
                  problem ? problem : "");
        PQfreemem(problem);
        return NULL;
    }
    if (is_misread(given)) {
        error_set(error, SQLSTATE_CONFIG, "the backend's URL has no valid host and port");
        error_hint(error, "In a password, write @ as %%40 and / as %%2F, or set backend_password.");
        PQconninfoFree(given);
        return NULL;
    }
    Postgres *self = memory_alloc(sizeof *self);
    Backend *backend = &self->backend;
    Arena *arena = &backend->arena;
    pthread_mutex_init(&self->lock, NULL);
    self->url = arena_strdup(arena, url);
    backend->user = given_or_default(arena, given, "user", "postgres");
    backend->database = given_or_default(arena, given, "dbname", backend->user);
    backend->password =
        password ? arena_strdup(arena, password) : given_or_default(arena, given, "password", NULL);
    const char *host = given_or_default(arena, given, "host", "localhost");
    backend->place =
        arena_printf(arena, "%s:%s/%s", given_or_default(arena, given, "hostaddr", host),
                     given_or_default(arena, given, "port", "5432"), backend->database);
    PQconninfoFree(given);
    return backend;
}

static void postgres_disconnect(Backend *backend) {
    Postgres *self = (Postgres *)backend;
    PQfinish(self->exchange.connection);
    self->exchange = (Exchange){0};
    self->commits = 0;
}

static void postgres_close(Backend *backend) {
    Postgres *self = (Postgres *)backend;
    postgres_disconnect(backend);
    SSL_CTX_free(self->route.tls);
    pthread_mutex_destroy(&self->lock);
    free(self);
}

// Returns the file that the option names, or else libpq's default file. Returns NULL if that file
// cannot be read.
static const char *tls_file(Arena *arena, const PQconninfoOption *options, const char *keyword,
                            const char *default_name) {
    const char *path = option(options, keyword), *home = getenv("HOME");
    if (!path)
        path = arena_printf(arena, "%s/.postgresql/%s", home ? home : "", default_name);
    return text_equal(path, "system") || access(path, R_OK) == 0 ? path : NULL;
}

static bool route_tls(Route *route, const PQconninfoOption *options, Error *error) {
    Arena arena = {0};
    const char *mode = option(options, "sslmode");
    TlsTrust trust = {.roots = tls_file(&arena, options, "sslrootcert", "root.crt"),
                      .revoked = tls_file(&arena, options, "sslcrl", "root.crl"),
                      .certificate = tls_file(&arena, options, "sslcert", "postgresql.crt"),
                      .key = tls_file(&arena, options, "sslkey", "postgresql.key"),
                      .key_password = option(options, "sslpassword")};
    route->tls_required = !text_among(mode, "allow prefer");
    route->verify_host = text_equal(mode, "verify-full");
    route->binding_required = text_equal(option(options, "channel_binding"), "require");
    if (!trust.roots && text_among(mode, "verify-ca verify-full"))
        trust.roots = "system";
    route->tls = tls_client_context(&trust, error);
    arena_free(&arena);
    return route->tls != NULL;
}

// Records where the catalog connection ended up, and with what TLS settings, so that clients'
// connections go the same way.
static bool learn_route(Postgres *self, Error *error) {
    Route route = {0};
    if (!text_equal(PQdb(self->exchange.connection),
                    self->backend.database)) // a service file has named it
        return error_set(error, SQLSTATE_CONFIG, "the backend's URL must name its database, \"%s\"",
                         PQdb(self->exchange.connection));
    route.address.length = sizeof route.address.storage;
    (void)getpeername(PQsocket(self->exchange.connection),
                      (struct sockaddr *)&route.address.storage, &route.address.length);
    (void)snprintf(route.host, sizeof route.host, "%s", PQhost(self->exchange.connection));
    if (route.address.storage.ss_family == AF_UNIX && route.host[0] == '/') {
        // The server's own name for its socket may be relative, or lie in another container.
        char path[sizeof route.host + 32];
        (void)snprintf(path, sizeof path, "%s/.s.PGSQL.%s", route.host,
                       PQport(self->exchange.connection));
        address_of_path(path, &route.address);
    }
    PQconninfoOption *options = PQconninfo(self->exchange.connection);
    bool ok = !PQsslInUse(self->exchange.connection) || route_tls(&route, options, error);
    PQconninfoFree(options);
    if (!ok)
        return false;
    pthread_mutex_lock(&self->lock);
    SSL_CTX_free(self->route.tls);
    self->route = route;
    pthread_mutex_unlock(&self->lock);
    return true;
}

static void log_notice(void *data, const char *message) {
    (void)data;
    log_debug("the backend says: %s", message);
}

// Reports a failed connection. The proxy waits for a server that is down (08006), but not for a
// login that can never work (28000). libpq gives no SQLSTATE here, so its message must tell them
// apart.
static bool fail_connection(const Postgres *self, Error *error) {
    const char *message = PQerrorMessage(self->exchange.connection);
    bool rejected = PQconnectionNeedsPassword(self->exchange.connection) ||
                    strstr(message, "authentication failed") || strstr(message, "certificate") ||
                    strstr(message, "invalid ssl") || strstr(message, "invalid integer");
    return error_set(error, rejected ? "28000" : "08006", "cannot reach the backend: %.*s",
                     (int)strcspn(message, "\n"), message);
}

static bool connect_catalog(Postgres *self, Error *error) {
    // libpq lets later keywords override earlier ones. So those before "dbname", which holds the
    // URL, are defaults, and those after it override the URL.
    const char *keywords[] = {
        "connect_timeout", "tcp_user_timeout", "keepalives_idle", "fallback_application_name",
        "dbname",          "client_encoding",  "password",        NULL};
    char seconds[24];
    (void)snprintf(seconds, sizeof seconds, "%lld",
                   (long long)(self->backend.timeouts.brief + 999) / 1000);
    const char *values[] = {
        seconds, "10000", "10", "pgweir", self->url, "UTF8", self->backend.password, NULL};
    if (driver_stopping)
        return error_set(error, "08006", "the proxy is shutting down");
    PGconn *connection = PQconnectdbParams(keywords, values, 1);
    self->exchange = (Exchange){connection, self->backend.timeouts, &driver_stopping, NULL};
    bool ok = PQstatus(connection) == CONNECTION_OK && PQsetnonblocking(connection, 1) == 0
                  ? learn_route(self, error)
                  : fail_connection(self, error);
    if (ok)
        PQsetNoticeProcessor(self->exchange.connection, log_notice, NULL);
    else
        postgres_disconnect(&self->backend);
    return ok;
}

// Returns a number that changes whenever a transaction that wrote anything ends, or the server
// reloads its settings. Returns 0 on a standby, whose snapshot does not list the transactions in
// progress.
static uint64_t read_commits(Exchange *exchange) {
    PGresult *result =
        exchange_run(exchange,
                     "SELECT pg_catalog.hashtextextended(pg_catalog.txid_current_snapshot()"
                     "::pg_catalog.text || pg_catalog.pg_conf_load_time(), 0)"
                     " WHERE NOT pg_catalog.pg_is_in_recovery()",
                     EFFORT_BRIEF);
    uint64_t commits = PQntuples(result) == 1 ? strtoull(PQgetvalue(result, 0, 0), NULL, 10) : 0;
    PQclear(result);
    return commits;
}

// Reads the catalog's fingerprint. The scan of the catalog is skipped if no transaction has written
// anything since the last one.
static bool read_fingerprint(Postgres *self, uint64_t *fingerprint, Error *error) {
    uint64_t commits = read_commits(&self->exchange);
    if ((!commits || commits != self->commits) &&
        !catalog_read_fingerprint(&self->exchange, &self->fingerprint, error))
        return false;
    self->commits = commits;
    *fingerprint = self->fingerprint;
    return true;
}

// Gives the connection the current timeouts. Returns false if there is none that can be used.
static bool resume(Postgres *self) {
    self->exchange.timeouts = self->backend.timeouts;
    return self->exchange.connection && !self->exchange.gave_up;
}

// Replaces the connection after a call has failed with `failure`, which is clear if there was no
// call. A lost connection is worth another try at once. After a timeout, the caller gets that error
// instead, so that nobody waits twice.
static bool reconnect(Postgres *self, const Error *failure, Error *error) {
    bool timed_out = text_starts_with(failure->message, EXCHANGE_TIMED_OUT);
    postgres_disconnect(&self->backend);
    if (timed_out)
        *error = *failure;
    return !timed_out && connect_catalog(self, error);
}

static bool postgres_fingerprint(Backend *backend, uint64_t *fingerprint, Error *error) {
    Postgres *self = (Postgres *)backend;
    Error failure = {0};
    return (resume(self) && read_fingerprint(self, fingerprint, &failure)) ||
           (reconnect(self, &failure, error) && read_fingerprint(self, fingerprint, error));
}

static const Catalog *postgres_read_catalog(Backend *backend, Arena *arena, Error *error) {
    return catalog_read(arena, &((Postgres *)backend)->exchange, error);
}

// A lost connection only declines the update. The fingerprint that follows restores it.
static const Catalog *postgres_update_catalog(Backend *backend, const CatalogUpdate *update,
                                              Error *error) {
    Postgres *self = (Postgres *)backend;
    return resume(self) ? update_catalog(&self->exchange, update, error) : NULL;
}

static bool postgres_connect(Backend *backend, BackendLink *link, Error *error) {
    Postgres *self = (Postgres *)backend;
    pthread_mutex_lock(&self->lock);
    const Route *route = &self->route;
    *link = (BackendLink){.fd = address_connect(&route->address, error),
                          .connecting = true,
                          .tls_required = route->tls_required,
                          .binding_required = route->binding_required};
    if (link->fd >= 0 && route->tls)
        link->ssl = tls_client(route->tls, route->host, route->verify_host);
    pthread_mutex_unlock(&self->lock);
    return link->fd >= 0;
}

static bool succeeded(const Postgres *self, const PGresult *result, const char *sql, Error *error) {
    if (PQresultStatus(result) == PGRES_COMMAND_OK || PQresultStatus(result) == PGRES_TUPLES_OK)
        return true;
    const char *code = PQresultErrorField(result, PG_DIAG_SQLSTATE);
    const char *hint = PQresultErrorField(result, PG_DIAG_MESSAGE_HINT);
    const char *position = PQresultErrorField(result, PG_DIAG_STATEMENT_POSITION);
    if (exchange_timed_out(&self->exchange, result, error))
        return false;
    if (!code || PQstatus(self->exchange.connection) != CONNECTION_OK)
        return fail_connection(self, error);
    error_set(error, code, "%s", PQresultErrorField(result, PG_DIAG_MESSAGE_PRIMARY));
    error_hint(error, "%s", hint ? hint : "");
    if (position)
        error_at(error, (int)text_utf8_skip(sql, strlen(sql), strtoul(position, NULL, 10) - 1));
    return false;
}

// Prepares and describes the query in one transaction, so that a pooler in between keeps both steps
// on one connection.
static bool postgres_describe(Backend *backend, const Catalog *catalog, Arena *arena,
                              const char *sql, Vec *types, Error *error) {
    Postgres *self = (Postgres *)backend;
    Exchange *exchange = &self->exchange;
    char begin[256] = "BEGIN;" CATALOG_FRESH_SESSION;
    if (catalog_server_version(catalog)) // other engines lack the setting
        (void)snprintf(begin + strlen(begin), sizeof begin - strlen(begin),
                       "SET LOCAL lock_timeout = %lld", (long long)exchange->timeouts.brief);
    PQclear(exchange_run(exchange, begin, EFFORT_BRIEF));
    PGresult *result = exchange_last(
        exchange, PQsendPrepare(exchange->connection, "", sql, 0, NULL), EFFORT_LENGTHY);
    if (PQresultStatus(result) == PGRES_COMMAND_OK) {
        PQclear(result);
        result = exchange_last(exchange, PQsendDescribePrepared(exchange->connection, ""),
                               EFFORT_LENGTHY);
    }
    bool ok = succeeded(self, result, sql, error);
    for (int i = 0; ok && i < PQnfields(result); i++)
        vec_push(arena, types, catalog_type_of_oid(catalog, PQftype(result, i)));
    PQclear(result);
    PQclear(exchange_run(exchange, "ROLLBACK", EFFORT_BRIEF));
    return ok;
}

// Appends the result's values, and frees it.
static bool take_values(const Postgres *self, PGresult *result, Arena *arena, const char *sql,
                        Vec *values, Error *error) {
    bool ok = succeeded(self, result, sql, error);
    for (int row = 0; ok && row < PQntuples(result); row++)
        for (int i = 0; i < PQnfields(result); i++)
            vec_push(arena, values,
                     PQgetisnull(result, row, i) ? NULL
                                                 : arena_strdup(arena, PQgetvalue(result, row, i)));
    PQclear(result);
    return ok;
}

static bool postgres_select(Backend *backend, Arena *arena, const char *sql, Vec *values,
                            Error *error) {
    Postgres *self = (Postgres *)backend;
    int sent = PQsendQueryParams(self->exchange.connection, sql, 0, NULL, NULL, NULL, NULL, 0);
    PGresult *result = exchange_last(&self->exchange, sent, EFFORT_LENGTHY);
    return take_values(self, result, arena, sql, values, error);
}

bool postgres_query(Backend *backend, Arena *arena, const char *sql, const char *decimal,
                    Vec *values, Error *error) {
    Postgres *self = (Postgres *)backend;
    PGconn *connection = self->exchange.connection;
    int sent = decimal
                   ? PQsendQueryParams(connection, sql, 1, &(Oid){1700}, &decimal, NULL, NULL, 0)
                   : PQsendQuery(connection, sql);
    PGresult *result = exchange_last(&self->exchange, sent, EFFORT_LENGTHY);
    const char *detail = arena_strdup(arena, PQresultErrorField(result, PG_DIAG_MESSAGE_DETAIL));
    return take_values(self, result, arena, sql, values, error) ||
           error_detail(error, "%s", detail ? detail : "");
}

// The search path is narrowed, so that no function of a user's runs with the proxy's privileges.
static bool postgres_run(Backend *backend, Arena *arena, const char *sql, Vec *values,
                         Error *error) {
    sql = arena_printf(arena, "SET LOCAL search_path = pg_catalog; %s", sql);
    return postgres_query(backend, arena, sql, NULL, values, error);
}

bool postgres_select_connected(Backend *backend, Arena *arena, const char *sql, Vec *values,
                               Error *error) {
    Postgres *self = (Postgres *)backend;
    Error failure = {0};
    return (resume(self) && postgres_select(backend, arena, sql, values, &failure)) ||
           (reconnect(self, &failure, error) &&
            postgres_select(backend, arena, sql, values, error));
}

const BackendDriver postgres_driver = {
    .schemes = "postgres postgresql",
    .open = postgres_open,
    .close = postgres_close,
    .reload = postgres_disconnect,
    .connect = postgres_connect,
    .fingerprint = postgres_fingerprint,
    .read_catalog = postgres_read_catalog,
    .update_catalog = postgres_update_catalog,
    .describe = postgres_describe,
    .run = postgres_run,
    .select = postgres_select,
};
