// Wraps PostgreSQL's driver for the connections, and builds the catalog as the emulator does.
#include "proxy/backend/umbra.h"

#include "base/memory.h"
#include "base/text.h"
#include "proxy/backend/emulator/introspect.h"
#include "proxy/backend/emulator/variables.h"
#include "proxy/backend/postgres.h"
#include "proxy/backend/umbra_catalog.h"

#include <stdlib.h>
#include <string.h>
#include <xxhash.h>

typedef struct Umbra {
    Backend backend;
    Backend *relay; // the same server, as PostgreSQL's driver sees it
    Schema *schema;
    UmbraCatalog catalog;
    Dialect dialect; // constant once `probed`, which is before any catalog is returned
    bool probed;
} Umbra;

static const EngineType types[] = {{0}};
static const Engine engine = {.dialect = DIALECT_UMBRA, .types = types};

static Backend *umbra_open(const char *url, const char *password, Error *error) {
    Arena arena = {0};
    const char *postgres_url = arena_printf(&arena, "postgresql%s", strchr(url, ':'));
    Backend *relay = driver_open(&postgres_driver, postgres_url, password, error);
    arena_free(&arena);
    if (!relay)
        return NULL;
    Umbra *self = memory_alloc(sizeof *self);
    self->relay = relay;
    self->dialect = *dialect_get(DIALECT_UMBRA);
    self->backend = (Backend){.database = relay->database,
                              .place = relay->place,
                              .user = relay->user,
                              .password = relay->password,
                              .portable = true,
                              .dialect = dialect_get(DIALECT_UMBRA),
                              .relayed_dialect = &self->dialect};
    return &self->backend;
}

static void umbra_close(Backend *backend) {
    Umbra *self = (Umbra *)backend;
    driver_close(self->relay);
    schema_release(self->schema);
    free(self);
}

static void umbra_reload(Backend *backend) {
    Umbra *self = (Umbra *)backend;
    self->catalog = (UmbraCatalog){0};
    postgres_driver.reload(self->relay);
}

static bool umbra_connect(Backend *backend, BackendLink *link, Error *error) {
    return postgres_driver.connect(((Umbra *)backend)->relay, link, error);
}

static bool umbra_fingerprint(Backend *backend, uint64_t *fingerprint, Error *error) {
    Umbra *self = (Umbra *)backend;
    Arena scratch = {0};
    Vec rows = {0};
    self->relay->timeouts = backend->timeouts;
    bool ok = umbra_catalog_columns(&self->catalog, self->relay, &scratch, &rows, error);
    *fingerprint = 0;
    VEC_EACH (const char *, row, rows)
        for (int i = 0; i < INTROSPECT_COLUMN_WIDTH; i++)
            *fingerprint = XXH3_64bits_withSeed(row[i], row[i] ? strlen(row[i]) : 0, *fingerprint);
    arena_free(&scratch);
    return ok;
}

// Whether the query gives this one value. Only a lost connection is an error.
static bool answers(Umbra *self, Arena *arena, const char *sql, const char *decimal,
                    const char *answer, Error *error) {
    Vec values = {0};
    Error problem = {0};
    postgres_query(self->relay, arena, sql, decimal, &values, &problem);
    if (text_starts_with(problem.sqlstate, "08"))
        *error = problem;
    return values.count == 1 && text_equal(values.items[0], answer);
}

// Whether a transaction refuses to go on after an error, in the extended protocol or the simple
// one.
static bool stays_aborted(Umbra *self, Arena *arena, bool extended, Error *error) {
    answers(self, arena, "BEGIN", NULL, "", error);
    answers(self, arena, "SELECT pgweir_self_test", extended ? "0" : NULL, "", error);
    bool goes_on = answers(self, arena, "SELECT 1", NULL, "1", error);
    answers(self, arena, "ROLLBACK", NULL, "", error);
    return !goes_on;
}

// The relay makes up for a server that forgets an error, if that of a Query does abort there.
static void probe_transactions(Umbra *self, Arena *arena, Error *error) {
    self->dialect.forgets_errors = !stays_aborted(self, arena, true, error);
    if (!stays_aborted(self, arena, false, error))
        error_set(error, SQLSTATE_CONFIG,
                  "Umbra fails the self-test of transactions: one goes on after an error, so it "
                  "could be committed after a kill");
}

// Looks for faults that no translation mends, but that few statements meet. Those statements are
// then refused, and the server is served all the same.
static bool probe_faults(Umbra *self, Arena *arena, Error *error) {
    static const char PARAMETER[] = "SELECT CAST(CAST($1 AS DECIMAL(38,18)) * 4 AS INTEGER)";
    static const char ORDERED[] =
        "SELECT min((SELECT (array_agg(x ORDER BY x))[1] * count(x) FROM "
        "(VALUES (1, 4), (1, 1), (1, 3), (2, 5), (2, 7)) AS v(k, x) WHERE v.k = w.k)) "
        "FROM (VALUES (1), (2)) AS w(k)";
    if (self->probed)
        return true;
    self->dialect.rounds_parameters = !answers(self, arena, PARAMETER, "0.25", "1", error);
    self->dialect.misorders_aggregates = !answers(self, arena, ORDERED, NULL, "3", error);
    probe_transactions(self, arena, error);
    self->probed = !error_is_set(error);
    return self->probed;
}

static const Catalog *umbra_read_catalog(Backend *backend, Arena *arena, Error *error) {
    Umbra *self = (Umbra *)backend;
    Arena scratch = {0};
    const char *facts[] = {backend->database, "public", "0"};
    SchemaRows rows = {.facts = VEC_OF(&scratch, facts)};
    Catalog *catalog = NULL;
    if (umbra_catalog_columns(&self->catalog, self->relay, &scratch, &rows.columns, error) &&
        umbra_catalog_ties(&self->catalog, self->relay, &scratch, &rows.ties, error) &&
        probe_faults(self, &scratch, error)) {
        catalog = introspect_catalog(&engine, &rows, backend->database, arena);
        schema_release(self->schema);
        self->schema = introspect_schema(&engine, &rows, backend->database);
    }
    arena_free(&scratch);
    return catalog;
}

// Strings are read as in a client's session, for which the proxy makes the same setting.
static bool umbra_run(Backend *backend, Arena *arena, const char *sql, Vec *values, Error *error) {
    Umbra *self = (Umbra *)backend;
    const char *own = schema_translate(self->schema, arena, NULL, sql, &(Vec){0}, error);
    if (own && strchr(own, '\\'))
        postgres_query(self->relay, arena, "SET standard_conforming_strings = on", NULL, &(Vec){0},
                       &(Error){0});
    return own && postgres_query(self->relay, arena, own, NULL, values, error);
}

// Translates the query, and has the server describe the result too, because it may lack something
// that the translation uses.
static bool umbra_describe(Backend *backend, const Catalog *catalog, Arena *arena, const char *sql,
                           Vec *described, Error *error) {
    Umbra *self = (Umbra *)backend;
    Variables variables = {0}; // the imitated catalog reads them
    variables_set(&variables, "session_authorization", backend->user, true, &(Error){0});
    const char *own = schema_translate(self->schema, arena, variables_map(&variables, arena), sql,
                                       described, error);
    if (own && !postgres_driver.describe(self->relay, catalog, arena, own, &(Vec){0}, error))
        error->position = 0;
    return !error_is_set(error);
}

const BackendDriver umbra_driver = {
    .schemes = "umbra",
    .open = umbra_open,
    .close = umbra_close,
    .reload = umbra_reload,
    .connect = umbra_connect,
    .fingerprint = umbra_fingerprint,
    .read_catalog = umbra_read_catalog,
    .run = umbra_run,
    .describe = umbra_describe,
};
