// Chooses between the engine's plan and our own, and writes ours.
#include "sql/dialect/explain.h"

#include <string.h>

const char *explain_in_engine(Translation *t, const ExplainOptions *options, const char *sql) {
    // SQL Server shows plans only in a mode of the session, in which it runs nothing.
    if (options->hides_engine || options->json || t->dialect->id == DIALECT_SQLSERVER) {
        if (options->analyze)
            dialect_refuse(t, "EXPLAIN ANALYZE%s", options->json ? " in JSON" : " of this query");
        return NULL;
    }
    const char *analyze = t->dialect->id == DIALECT_UMBRA ? "(ANALYZE) " : "ANALYZE ";
    return arena_printf(t->arena, "EXPLAIN %s%s", options->analyze ? analyze : "", sql);
}

Vec explain_as_foreign(const Translation *t, const ExplainOptions *options, const char *sql) {
    Arena *arena = t->arena;
    if (!options->json)
        return VEC_OF(arena, arena_printf(arena, "Foreign Scan on %s", t->dialect->name),
                      arena_printf(arena, "  Remote SQL: %s", sql));
    Buf json = {0};
    buf_printf(&json, "[{\"Plan\": {\"Node Type\": \"Foreign Scan\", \"Engine\": \"%s\", ",
               t->dialect->name);
    buf_add_text(&json, "\"Remote SQL\": ");
    buf_add_json(&json, sql, strlen(sql));
    buf_add_text(&json, "}}]");
    return VEC_OF(arena, buf_finish(&json, arena));
}

const char *explain_as_query(const Translation *t, const ExplainOptions *options, const char *sql) {
    Vec lines = explain_as_foreign(t, options, sql);
    Buf query = {0};
    buf_printf(&query, "SELECT CAST(v.c2 AS %s) AS \"" EXPLAIN_COLUMN "\" FROM (VALUES ",
               options->json ? "JSON" : "TEXT");
    VEC_EACH (const char, line, lines) {
        buf_printf(&query, "%s(%d, ", line_at ? ", " : "", line_at);
        dialect_add_string(t->dialect, &query, line);
        buf_add_char(&query, ')');
    }
    buf_add_text(&query, ") AS v(c1, c2) WHERE true");
    VEC_EACH (const Type, type, t->parameter_types) {
        const char *name = type ? dialect_type_name(t->arena, t->dialect, type) : NULL;
        buf_printf(&query, " OR CAST($%d AS %s) IS NULL", type_at + 1, name ? name : "TEXT");
    }
    buf_add_text(&query, " ORDER BY v.c1");
    return buf_finish(&query, t->arena);
}
