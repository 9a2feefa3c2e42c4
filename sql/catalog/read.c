// Runs the catalog's queries through libpq, and tries again if a concurrent change gets in the way.
#include "sql/catalog/read.h"

#include "base/text.h"
#include "sql/catalog/shard.h"

#include <stdlib.h>
#include <string.h>

#define SQLSTATE_LOCK_TIMEOUT "55P03"

// The errors that are worth another attempt: a lock timeout, a deadlock, and those that come from
// an object being dropped while it is read.
#define TRANSIENT_FAILURES SQLSTATE_LOCK_TIMEOUT " 40P01 " CATALOG_DROPPED_MEANWHILE

enum {
    MAX_ATTEMPTS = 4,
};

// The settings fix how the backend prints constants in views and defaults, so that they mean the
// same in any session.
const char CATALOG_BEGIN[] =
    "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY;" CATALOG_FRESH_SESSION
    "SET LOCAL lock_timeout = '250ms';"
    "SET LOCAL standard_conforming_strings = on; SET LOCAL DateStyle = ISO;"
    "SET LOCAL IntervalStyle = iso_8601; SET LOCAL extra_float_digits = 3;"
    "SET LOCAL jit = off; SET LOCAL max_parallel_workers_per_gather = 0;";

bool catalog_read_fail(Exchange *exchange, const PGresult *result, Error *error) {
    const char *sqlstate = PQresultErrorField(result, PG_DIAG_SQLSTATE);
    const char *message = PQresultErrorField(result, PG_DIAG_MESSAGE_PRIMARY);
    if (exchange->gave_up && exchange_timed_out(exchange, result, error))
        return false;
    if (!message)
        message = PQerrorMessage(exchange->connection);
    return error_set(error, sqlstate ? sqlstate : "08006", "cannot read the catalog: %.*s",
                     (int)strcspn(message, "\n"), message);
}

// Mixes the value that the query returns into the fingerprint. The caller clears the result.
static PGresult *add_to_fingerprint(Exchange *exchange, const char *sql, uint64_t *fingerprint,
                                    Error *error) {
    Arena arena = {0};
    sql = arena_printf(&arena, "SET LOCAL lock_timeout = %lld; %s",
                       (long long)exchange->timeouts.brief, sql);
    PGresult *result = exchange_run(exchange, sql, EFFORT_LENGTHY);
    arena_free(&arena);
    if (PQntuples(result) == 1) {
        *fingerprint ^= strtoull(PQgetvalue(result, 0, 0), NULL, 10);
        return result;
    }
    if (!exchange_timed_out(exchange, result, error))
        catalog_read_fail(exchange, result, error);
    PQclear(result);
    return NULL;
}

bool catalog_read_fingerprint(Exchange *exchange, uint64_t *fingerprint, Error *error) {
    uint64_t mixed = 0;
    Arena arena = {0};
    PGresult *result =
        add_to_fingerprint(exchange, catalog_query_fingerprint(&arena), &mixed, error);
    arena_free(&arena);
    if (result && text_equal(PQgetvalue(result, 0, 1), "t")) {
        PQclear(result);
        result = add_to_fingerprint(exchange, CATALOG_QUERY_SHARDS_FINGERPRINT, &mixed, error);
    }
    if (!result)
        return false;
    PQclear(result);
    *fingerprint = mixed;
    return true;
}

static void add_rows(CatalogRows *rows, CatalogSection section, const PGresult *result) {
    Arena scratch = {0};
    const char **values = ARENA_ARRAY(&scratch, const char *, catalog_query_width(section));
    for (int row = 0; row < PQntuples(result); row++) {
        for (int i = 0; i < catalog_query_width(section); i++)
            values[i] = PQgetisnull(result, row, i) ? NULL : PQgetvalue(result, row, i);
        catalog_rows_add(rows, section, values);
    }
    arena_free(&scratch);
}

void catalog_read_sections(Exchange *exchange, const char *sql, CatalogRows *rows, Error *error) {
    if (!PQsendQuery(exchange->connection, sql))
        catalog_read_fail(exchange, NULL, error);
    CatalogSection section = SECTION_ORIGIN;
    for (PGresult *result; (result = exchange_next(exchange, EFFORT_LENGTHY)); PQclear(result)) {
        if (PQresultStatus(result) == PGRES_TUPLES_OK)
            add_rows(rows, section++, result);
        else if (PQresultStatus(result) != PGRES_COMMAND_OK)
            catalog_read_fail(exchange, result, error);
    }
}

static void read_shards(Exchange *exchange, Catalog *catalog, Error *error) {
    PGresult *result = exchange_run(exchange, CATALOG_QUERY_SHARDS, EFFORT_LENGTHY);
    if (PQresultStatus(result) != PGRES_TUPLES_OK)
        catalog_read_fail(exchange, result, error);
    for (int row = 0; row < PQntuples(result); row++)
        catalog_add_shard(
            catalog, PQgetvalue(result, row, 0),
            catalog_relation(catalog, PQgetvalue(result, row, 1), PQgetvalue(result, row, 2)));
    PQclear(result);
}

static Catalog *read_once(Arena *arena, Exchange *exchange, bool skip_locked, Error *error) {
    CatalogRows *rows = catalog_rows_new(arena, false);
    catalog_read_sections(
        exchange, arena_printf(arena, "%s%s", CATALOG_BEGIN, catalog_query_all(arena, skip_locked)),
        rows, error);
    Catalog *catalog = catalog_rows_finish(rows);
    if (!error_is_set(error) && shard_catalog_exists(catalog))
        read_shards(exchange, catalog, error);
    CatalogOrigin *origin = catalog_origin(catalog);
    origin->server_version = PQserverVersion(exchange->connection);
    origin->database = arena_strdup(arena, PQdb(exchange->connection));
    origin->has_gaps = skip_locked;
    PQclear(exchange_run(exchange, "ROLLBACK", EFFORT_BRIEF));
    return error_is_set(error) ? NULL : catalog;
}

const Catalog *catalog_read(Arena *arena, Exchange *exchange, Error *error) {
    bool skip_locked = false;
    for (int attempt = 1;; attempt++) {
        const Catalog *catalog = read_once(arena, exchange, skip_locked, error);
        if (attempt == MAX_ATTEMPTS || !text_among(error->sqlstate, TRANSIENT_FAILURES))
            return catalog;
        // Do not wait for the lock again: its holder may be a client that is waiting for this
        // catalog.
        skip_locked |= text_equal(error->sqlstate, SQLSTATE_LOCK_TIMEOUT);
        error_clear(error);
    }
}
