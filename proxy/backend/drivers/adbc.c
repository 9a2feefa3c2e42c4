// The Adapter for DuckDB, and for DataFusion over Arrow Flight SQL. It calls their ADBC drivers.
#include "proxy/backend/drivers/adapter.h"

#include "base/file.h"
#include "base/memory.h"
#include "base/text.h"
#include "proxy/backend/drivers/arrow.h"

#include <dlfcn.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

struct AdapterDatabase {
    const Url *url;
    bool duckdb;
    struct AdbcDriver driver;
    struct AdbcDatabase shared; // DuckDB's; Flight SQL has one for each login
};

struct AdapterConnection {
    AdapterDatabase *database;
    struct AdbcDatabase own;
    struct AdbcConnection connection;
    pthread_mutex_t lock; // keeps `statement` alive during a cancel
    struct AdbcStatement statement;
    struct ArrowArrayStream stream;
    struct ArrowSchema schema;
    struct ArrowArray batch;
    int64_t next_row;
};

// The context of a series of calls to a driver. Once one has failed, check() stays false.
typedef struct Call {
    struct AdbcDriver *driver;
    struct AdbcError problem;
    Error *error;
} Call;

static bool check(Call *call, AdbcStatusCode status) {
    if (status != ADBC_STATUS_OK) {
        const char *message = call->problem.message ? call->problem.message : "the driver failed";
        bool denied = status == ADBC_STATUS_UNAUTHENTICATED;
        bool lost = text_starts_with(message, "[FlightSQL]") && status == ADBC_STATUS_IO;
        error_set(call->error, denied ? "28P01" : lost ? "08006" : "XX000", "%s", message);
    }
    if (call->problem.release)
        call->problem.release(&call->problem);
    call->problem = (struct AdbcError){0};
    return !error_is_set(call->error);
}

// ---- Drivers and databases

// Loads the driver's library. It is never unloaded, because Flight SQL's driver brings a Go
// runtime, which does not support that.
static bool load_driver(AdapterDatabase *self, Error *error) {
    const char *preload = url_option(self->url, "preload", NULL);
    const char *path = url_option(self->url, "driver",
                                  self->duckdb ? "libduckdb.so" : "libadbc_driver_flightsql.so");
    void *library = NULL, *entry = NULL;
    if (!preload || dlopen(preload, RTLD_NOW | RTLD_GLOBAL | RTLD_NODELETE))
        library = dlopen(path, RTLD_NOW | RTLD_NODELETE);
    if (library)
        entry = dlsym(library, self->duckdb ? "duckdb_adbc_init" : "AdbcDriverInit");
    if (!entry) {
        error_set(error, SQLSTATE_CONFIG, "cannot load the ADBC driver: %s", dlerror());
        return error_hint(error, "Give its path in the URL, as ?driver=/path/to/library.so.");
    }
    AdbcDriverInitFunc init = (AdbcDriverInitFunc)entry;
    Call call = {.driver = &self->driver, .error = &(Error){.closed = false}};
    if (check(&call, init(ADBC_VERSION_1_1_0, &self->driver, &call.problem)))
        return true;
    call.error = error;
    return check(&call, init(ADBC_VERSION_1_0_0, &self->driver, &call.problem));
}

static void set_option(Call *call, struct AdbcDatabase *database, const char *name,
                       const char *value) {
    if (value && !error_is_set(call->error))
        check(call, call->driver->DatabaseSetOption(database, name, value, &call->problem));
}

// Turns off DuckDB's access to other files, as a second defence: no translated statement can name
// one anyway. The URL's options come last, so they can turn it on for views that read files.
static void configure_duckdb(Call *call, struct AdbcDatabase *database, const Url *url) {
    set_option(call, database, "path", url->path);
    set_option(call, database, "enable_external_access", "false");
    set_option(call, database, "autoinstall_known_extensions", "false");
    VEC_EACH (const UrlOption, option, url->options)
        if (!text_among(option->name, "driver preload"))
            set_option(call, database, option->name, option->value);
}

static void set_from_file(Call *call, struct AdbcDatabase *database, const char *name,
                          const char *path) {
    Buf text = {0};
    if (path && file_read_text(path, &text, call->error))
        set_option(call, database, name, buf_text(&text));
    buf_free(&text);
}

static void configure_flight(Call *call, struct AdbcDatabase *database, const Url *url,
                             const char *user, const char *password) {
    Arena arena = {0};
    const char *roots = url_option(url, "sslrootcert", NULL);
    bool tls = roots || strstr(url->scheme, "+tls");
    set_option(call, database, "uri",
               arena_printf(&arena, "grpc+%s://%s:%s", tls ? "tls" : "tcp",
                            url->host ? url->host : "localhost", url->port ? url->port : "32010"));
    set_from_file(call, database, "adbc.flight.sql.client_option.tls_root_certs", roots);
    set_from_file(call, database, "adbc.flight.sql.client_option.mtls_cert_chain",
                  url_option(url, "sslcert", NULL));
    set_from_file(call, database, "adbc.flight.sql.client_option.mtls_private_key",
                  url_option(url, "sslkey", NULL));
    set_option(call, database, "username", user);
    set_option(call, database, "password", user ? password : NULL);
    if (!user && password)
        set_option(call, database, "adbc.flight.sql.authorization_header",
                   arena_printf(&arena, "Bearer %s", password));
    set_option(call, database, "adbc.flight.sql.client_option.with_max_msg_size", "1073741824");
    set_option(call, database, "adbc.flight.sql.rpc.timeout_seconds.connect", "5");
    VEC_EACH (const UrlOption, option, url->options) {
        if (text_starts_with(option->name, "adbc."))
            set_option(call, database, option->name, option->value);
        else if (!text_among(option->name, "driver preload sslrootcert sslcert sslkey"))
            error_set(call->error, SQLSTATE_CONFIG,
                      "the backend's URL has the unknown option \"%s\"", option->name);
    }
    arena_free(&arena);
}

static bool open_database(AdapterDatabase *self, struct AdbcDatabase *database, const char *user,
                          const char *password, Error *error) {
    Call call = {.driver = &self->driver, .error = error};
    if (!check(&call, self->driver.DatabaseNew(database, &call.problem)))
        return false;
    if (self->duckdb)
        configure_duckdb(&call, database, self->url);
    else
        configure_flight(&call, database, self->url, user, password);
    return !error_is_set(error) && check(&call, self->driver.DatabaseInit(database, &call.problem));
}

static void release_database(struct AdbcDriver *driver, struct AdbcDatabase *database) {
    Call call = {.driver = driver, .error = &(Error){.closed = false}};
    if (database->private_data)
        check(&call, driver->DatabaseRelease(database, &call.problem));
}

static void adbc_close(AdapterDatabase *self) {
    release_database(&self->driver, &self->shared);
    free(self);
}

static AdapterDatabase *adbc_open(const Url *url, Error *error) {
    AdapterDatabase *self = memory_alloc(sizeof *self);
    self->url = url;
    self->duckdb = text_equal(url->scheme, "duckdb");
    if (load_driver(self, error) &&
        (!self->duckdb || open_database(self, &self->shared, NULL, NULL, error)))
        return self;
    adbc_close(self);
    return NULL;
}

// ---- Connections

static void adbc_cancel(AdapterConnection *self) {
    struct AdbcDriver *driver = &self->database->driver;
    Call call = {.driver = driver, .error = &(Error){.closed = false}};
    pthread_mutex_lock(&self->lock);
    if (self->statement.private_data && driver->StatementCancel)
        check(&call, driver->StatementCancel(&self->statement, &call.problem));
    pthread_mutex_unlock(&self->lock);
}

static void adbc_finish(AdapterConnection *self) {
    Call call = {.driver = &self->database->driver, .error = &(Error){.closed = false}};
    if (self->batch.release)
        self->batch.release(&self->batch);
    if (self->schema.release)
        self->schema.release(&self->schema);
    if (self->stream.release)
        self->stream.release(&self->stream);
    self->batch = (struct ArrowArray){0};
    self->schema = (struct ArrowSchema){0};
    self->stream = (struct ArrowArrayStream){0};
    self->next_row = 0;
    pthread_mutex_lock(&self->lock);
    if (self->statement.private_data)
        check(&call, call.driver->StatementRelease(&self->statement, &call.problem));
    self->statement = (struct AdbcStatement){0};
    pthread_mutex_unlock(&self->lock);
}

static void adbc_disconnect(AdapterConnection *self) {
    Call call = {.driver = &self->database->driver, .error = &(Error){.closed = false}};
    adbc_finish(self);
    if (self->connection.private_data)
        check(&call, call.driver->ConnectionRelease(&self->connection, &call.problem));
    release_database(call.driver, &self->own);
    pthread_mutex_destroy(&self->lock);
    free(self);
}

static AdapterConnection *adbc_connect(AdapterDatabase *database, const char *user,
                                       const char *password, Error *error) {
    AdapterConnection *self = memory_alloc(sizeof *self);
    Call call = {.driver = &database->driver, .error = error};
    self->database = database;
    pthread_mutex_init(&self->lock, NULL);
    if ((database->duckdb || open_database(database, &self->own, user, password, error)) &&
        check(&call, call.driver->ConnectionNew(&self->connection, &call.problem)) &&
        check(&call, call.driver->ConnectionInit(&self->connection,
                                                 database->duckdb ? &database->shared : &self->own,
                                                 &call.problem)))
        return self;
    adbc_disconnect(self);
    return NULL;
}

static bool fail_stream(AdapterConnection *self, Error *error) {
    const char *message = self->stream.get_last_error(&self->stream);
    return error_set(error, "XX000", "%s", message ? message : "the result could not be read");
}

static bool adbc_next(AdapterConnection *self, Buf *row, Error *error) {
    while (self->next_row == self->batch.length) {
        if (self->batch.release)
            self->batch.release(&self->batch);
        self->batch = (struct ArrowArray){0};
        self->next_row = 0;
        if (self->stream.get_next(&self->stream, &self->batch) != 0)
            return fail_stream(self, error);
        if (!self->batch.release)
            return false;
    }
    if (!self->schema.release && self->stream.get_schema(&self->stream, &self->schema) != 0)
        return fail_stream(self, error);
    return arrow_add_row(row, &self->schema, &self->batch, self->next_row++, error);
}

// DuckDB answers a write with one row, which holds the count.
static bool read_count(AdapterConnection *self, int64_t *count, Error *error) {
    Buf row = {0};
    *count = adbc_next(self, &row, error) && row.length > 1 ? strtoll(row.data + 1, NULL, 10) : 0;
    while (row.length && adbc_next(self, &row, error))
        continue;
    buf_free(&row);
    adbc_finish(self);
    return !error_is_set(error);
}

static bool adbc_execute(AdapterConnection *self, const char *sql, int64_t *count, Error *error) {
    Call call = {.driver = &self->database->driver, .error = error};
    adbc_finish(self);
    pthread_mutex_lock(&self->lock);
    bool ok =
        check(&call, call.driver->StatementNew(&self->connection, &self->statement, &call.problem));
    pthread_mutex_unlock(&self->lock);
    return ok &&
           check(&call, call.driver->StatementSetSqlQuery(&self->statement, sql, &call.problem)) &&
           check(&call, call.driver->StatementExecuteQuery(&self->statement, &self->stream, NULL,
                                                           &call.problem)) &&
           (!count || read_count(self, count, error));
}

const Adapter adbc_adapter = {adbc_open,    adbc_close, adbc_connect, adbc_disconnect,
                              adbc_execute, adbc_next,  adbc_finish,  adbc_cancel};
