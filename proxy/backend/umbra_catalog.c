// Finds out which parts of the catalog exist, and reads the columns from those.
#include "proxy/backend/umbra_catalog.h"

#include "base/text.h"
#include "proxy/backend/emulator/introspect.h"
#include "proxy/backend/postgres.h"
#include "sql/dialect/typing/oids.h"

#include <stdlib.h>

#define COLUMNS                                                                                  \
    "FROM pg_catalog.pg_class AS c JOIN pg_catalog.pg_namespace AS n ON n.oid = c.relnamespace " \
    "JOIN pg_catalog.pg_attribute AS a ON a.attrelid = c.oid "

// A row of Engine.columns_sql, and then the type's OID and modifier. Umbra does not reveal a view's
// query or a column's default. A table with a parent or a child is listed as a view, because its
// rows may belong to another table too.
#define COLUMNS_SQL                                                                             \
    "SELECT n.nspname, c.relname, CASE WHEN c.relkind = 'r' AND NOT c.relhassubclass%s%s "      \
    "THEN 'table' ELSE 'view' END, a.attname, t.typname, CAST(a.attnotnull AS integer), "       \
    "CAST(NULL AS text), CAST(a.atthasdef%s AS integer), a.atttypid, a.atttypmod " COLUMNS      \
    "LEFT JOIN pg_catalog.pg_type AS t ON t.oid = a.atttypid "                                  \
    "WHERE c.relkind IN ('r', 'v', 'm', 'f', 'p') AND a.attnum > 0 AND NOT a.attisdropped AND " \
    "substr(n.nspname, 1, 3) <> 'pg_' AND n.nspname <> 'information_schema' "                   \
    "ORDER BY c.oid, a.attnum"

#define ONE_CHARACTER "18" // the OID that Umbra's relatives give to char(1)

enum {
    TYPE_NAME = 4,
    TYPE_OID = INTROSPECT_COLUMN_WIDTH,
    TYPE_MODIFIER,
    WIDTH
};

// A server whose catalog has no place for a feature does not have the feature. Any other error is
// no answer.
static bool has(Backend *relay, Arena *arena, const char *table, const char *column, Error *error) {
    Error problem = {0};
    const char *sql = arena_printf(arena, "SELECT %s FROM pg_catalog.%s LIMIT 0", column, table);
    if (error_is_set(error))
        return false;
    if (postgres_select_connected(relay, arena, sql, &(Vec){0}, &problem))
        return true;
    if (!text_among(problem.sqlstate, "42703 42P01"))
        *error = problem;
    return false;
}

static bool explore(UmbraCatalog *catalog, Backend *relay, Arena *arena, Error *error) {
    catalog->partitions = has(relay, arena, "pg_class", "relispartition", error);
    catalog->inheritance = has(relay, arena, "pg_inherits", "inhrelid", error);
    catalog->identities = has(relay, arena, "pg_attribute", "attidentity", error);
    catalog->generated = has(relay, arena, "pg_attribute", "attgenerated", error);
    catalog->known = !error_is_set(error);
    return catalog->known;
}

// Returns PostgreSQL's name for a column's type, such as numeric(8,2). The server's own name may be
// another, so it serves only for a type whose OID is unknown.
static const char *type_name(Arena *arena, const char *const *row) {
    const Type *type = oids_type(arena, (uint32_t)strtoul(row[TYPE_OID] ?: "", NULL, 10));
    long size = strtol(row[TYPE_MODIFIER] ?: "", NULL, 10) - 4;
    if (!type || type->array)
        return text_equal(row[TYPE_OID], ONE_CHARACTER) ? "bpchar(1)" : row[TYPE_NAME];
    if (size >= 0 && type_is(type, "numeric"))
        return arena_printf(arena, "numeric(%ld,%ld)", size >> 16, size & 0xffff);
    if (size >= 0 && type_is(type, "varchar bpchar"))
        return arena_printf(arena, "%s(%ld)", type->name, size);
    return type->name;
}

bool umbra_catalog_columns(UmbraCatalog *catalog, Backend *relay, Arena *arena, Vec *rows,
                           Error *error) {
    if (!catalog->known && !explore(catalog, relay, arena, error))
        return false;
    const char *sql = arena_printf(
        arena, COLUMNS_SQL, catalog->partitions ? " AND NOT c.relispartition" : "",
        catalog->inheritance ? " AND c.oid NOT IN (SELECT inhrelid FROM pg_catalog.pg_inherits)"
                             : "",
        catalog->identities ? " OR a.attidentity <> ''" : "");
    Vec values = {0};
    if (!postgres_select_connected(relay, arena, sql, &values, error))
        return false;
    for (int i = 0; i < values.count; i += WIDTH) {
        const char **row = (const char **)values.items + i;
        row[TYPE_NAME] = type_name(arena, row);
        vec_push(arena, rows, row);
    }
    return true;
}

bool umbra_catalog_ties(const UmbraCatalog *catalog, Backend *relay, Arena *arena, Vec *rows,
                        Error *error) {
    Vec values = {0};
    if (catalog->generated &&
        !postgres_select_connected(
            relay, arena,
            "SELECT n.nspname, c.relname, a.attname, CAST(NULL AS text) " COLUMNS
            "WHERE a.attgenerated <> '' AND NOT a.attisdropped",
            &values, error))
        return false;
    for (int i = 0; i < values.count; i += INTROSPECT_TIE_WIDTH)
        vec_push(arena, rows, values.items + i);
    return true;
}
