// The binder's entry points: for a statement, a query, an expression, and SQL from the catalog.
#include "sql/bind/bind.h"

#include "sql/bind/private.h"
#include "sql/parse/parse.h"

bool bind_query(Binder *binder, Query *query) {
    binder->most_bytes = tree_growth_limit(binder->arena);
    bind_subquery(binder, NULL, query, NULL);
    return !error_is_set(binder->error);
}

bool bind_statement(Binder *binder, Statement *statement) {
    Query *query = statement->query;
    if (!bind_query(binder, query))
        return false;
    for (int i = query->targets.count - 1; statement->copies_table && i >= 0; i--) {
        const Expr *column = tree_target(query, i)->expr;
        if (tree_column(column->range, column->index)->generated_sql)
            vec_remove(&query->targets, i);
    }
    return true;
}

bool bind_expression(Binder *binder, Expr **expr, Vec ranges) {
    Scope scope = {.binder = binder};
    binder->most_bytes = tree_growth_limit(binder->arena);
    VEC_EACH (Range, range, ranges)
        scope_add_range(&scope, range);
    bind_expr(&scope, expr);
    return !error_is_set(binder->error);
}

// Makes a binder for SQL from the catalog, in which every unqualified name is pg_catalog's.
static Binder stored_binder(Arena *arena, const Catalog *catalog, Error *error) {
    return (Binder){.arena = arena, .catalog = catalog, .pin_schema = "pg_catalog", .error = error};
}

Query *bind_view(Arena *arena, const Catalog *catalog, const Relation *view, Error *error) {
    Binder binder = stored_binder(arena, catalog, error);
    Query *query = view->definition ? parse_stored_query(arena, view->definition,
                                                         catalog_server_version(catalog), error)
                                    : NULL;
    if (query && bind_query(&binder, query) && query->targets.count == view->columns.count) {
        VEC_EACH (const Column, column, view->columns)
            tree_target(query, column_at)->name = column->name;
        return query;
    }
    const char *cause = arena_strdup(arena, error->message);
    error_clear(error);
    error_refuse(error, "Query its tables instead.", "view \"%s\" cannot be expanded", view->name);
    error_detail(error, "%s", cause);
    return NULL;
}

Expr *bind_stored(Arena *arena, const Catalog *catalog, const char *sql, Range *row, Error *error) {
    Binder binder = stored_binder(arena, catalog, error);
    Expr *expr = parse_stored_expression(arena, sql, catalog_server_version(catalog), error);
    return expr && bind_expression(&binder, &expr, row ? VEC_OF(arena, row) : (Vec){0}) ? expr
                                                                                        : NULL;
}
