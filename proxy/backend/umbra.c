// Wraps PostgreSQL's driver for the connections, and builds the catalog as the emulator does.
#include "proxy/backend/umbra.h"

#include "base/memory.h"
#include "base/text.h"
#include "proxy/backend/emulator/introspect.h"
#include "proxy/backend/postgres.h"

#include <stdlib.h>
#include <string.h>
#include <xxhash.h>

typedef struct Umbra {
    Backend backend;
    Backend *relay; // the same server, as PostgreSQL's driver sees it
    Schema *schema;
} Umbra;

// Lists the columns, in the form of Engine.columns_sql. Umbra does not reveal a view's query or a
// column's default. A table with a parent or a child is listed as a view, because its rows may
// belong to another table too.
static const char COLUMNS_SQL[] =
    "SELECT n.nspname, c.relname, CASE WHEN c.relkind = 'r' AND NOT c.relhassubclass AND "
    "NOT c.relispartition THEN 'table' ELSE 'view' END, a.attname, t.typname || "
    "CASE WHEN a.atttypmod < 4 THEN '' WHEN t.typname = 'numeric' THEN '(' || "
    "CAST((a.atttypmod - 4) / 65536 AS text) || ',' || CAST((a.atttypmod - 4) % 65536 AS text) || "
    "')' "
    "WHEN t.typname IN ('varchar', 'bpchar') THEN '(' || CAST(a.atttypmod - 4 AS text) || ')' ELSE "
    "'' END, "
    "CAST(a.attnotnull AS integer), CAST(NULL AS text), CAST(a.atthasdef OR a.attidentity <> '' AS "
    "integer) "
    "FROM pg_catalog.pg_class AS c JOIN pg_catalog.pg_namespace AS n ON n.oid = c.relnamespace "
    "JOIN pg_catalog.pg_attribute AS a ON a.attrelid = c.oid "
    "JOIN pg_catalog.pg_type AS t ON t.oid = a.atttypid "
    "WHERE c.relkind IN ('r', 'v', 'm', 'f', 'p') AND a.attnum > 0 AND NOT a.attisdropped AND "
    "substr(n.nspname, 1, 3) <> 'pg_' AND n.nspname <> 'information_schema' "
    "ORDER BY c.oid, a.attnum";

// Lists the generated columns, in the form of Engine.ties_sql.
static const char TIES_SQL[] =
    "SELECT n.nspname, c.relname, a.attname, CAST(NULL AS text) "
    "FROM pg_catalog.pg_class AS c JOIN pg_catalog.pg_namespace AS n ON n.oid = c.relnamespace "
    "JOIN pg_catalog.pg_attribute AS a ON a.attrelid = c.oid "
    "WHERE a.attgenerated <> '' AND NOT a.attisdropped";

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
    self->backend = (Backend){.database = relay->database,
                              .place = relay->place,
                              .user = relay->user,
                              .password = relay->password,
                              .portable = true,
                              .dialect = dialect_get(DIALECT_UMBRA),
                              .relayed_dialect = dialect_get(DIALECT_UMBRA)};
    return &self->backend;
}

static void umbra_close(Backend *backend) {
    Umbra *self = (Umbra *)backend;
    driver_close(self->relay);
    schema_release(self->schema);
    free(self);
}

static void umbra_reload(Backend *backend) {
    postgres_driver.reload(((Umbra *)backend)->relay);
}

static bool umbra_connect(Backend *backend, BackendLink *link, Error *error) {
    return postgres_driver.connect(((Umbra *)backend)->relay, link, error);
}

static bool umbra_fingerprint(Backend *backend, uint64_t *fingerprint, Error *error) {
    Arena scratch = {0};
    Vec values = {0};
    ((Umbra *)backend)->relay->timeouts = backend->timeouts;
    bool ok =
        postgres_select_connected(((Umbra *)backend)->relay, &scratch, COLUMNS_SQL, &values, error);
    *fingerprint = 0;
    VEC_EACH (const char, value, values)
        *fingerprint = XXH3_64bits_withSeed(value, value ? strlen(value) : 0, *fingerprint);
    arena_free(&scratch);
    return ok;
}

// A server whose catalog has no place for generated columns has none.
static bool select_ties(Umbra *self, Arena *arena, Vec *values, Error *error) {
    if (!postgres_select_connected(self->relay, arena, TIES_SQL, values, error) &&
        text_equal(error->sqlstate, "42703"))
        error_clear(error);
    return !error_is_set(error);
}

static const Catalog *umbra_read_catalog(Backend *backend, Arena *arena, Error *error) {
    Umbra *self = (Umbra *)backend;
    Arena scratch = {0};
    Vec values = {0}, ties = {0};
    Catalog *catalog = NULL;
    if (postgres_select_connected(self->relay, &scratch, COLUMNS_SQL, &values, error) &&
        select_ties(self, &scratch, &ties, error)) {
        const char *facts[] = {backend->database, "public", "0"};
        SchemaRows rows = {.facts = VEC_OF(&scratch, facts)};
        for (int i = 0; i < values.count; i += INTROSPECT_COLUMN_WIDTH)
            vec_push(&scratch, &rows.columns, values.items + i);
        for (int i = 0; i < ties.count; i += INTROSPECT_TIE_WIDTH)
            vec_push(&scratch, &rows.ties, ties.items + i);
        catalog = introspect_catalog(&engine, &rows, backend->database, arena);
        schema_release(self->schema);
        self->schema = introspect_schema(&engine, &rows, backend->database);
    }
    arena_free(&scratch);
    return catalog;
}

// Translates the query, and has the server describe the result too, because it may lack something
// that the translation uses.
static bool umbra_describe(Backend *backend, const Catalog *catalog, Arena *arena, const char *sql,
                           Vec *described, Error *error) {
    Umbra *self = (Umbra *)backend;
    const char *own = schema_translate(self->schema, arena, NULL, sql, described, error);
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
    .describe = umbra_describe,
};
