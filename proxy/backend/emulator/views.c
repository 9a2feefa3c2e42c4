// Binds each view's query as PostgreSQL's SQL, and checks that translating it back would not change
// its meaning.
#include "proxy/backend/emulator/views.h"

#include "base/text.h"
#include "sql/bind/bind.h"
#include "sql/catalog/users.h"
#include "sql/dialect/typing/routines.h"
#include "sql/parse/parse.h"
#include "sql/print/print.h"
#include "sql/tree/walk.h"

#include <strings.h>

typedef struct Definition {
    Arena *arena;
    const Schema *schema;
    Relation *view;
    const char *default_schema;
} Definition;

// Returns the query of a CREATE VIEW, which is what follows the first AS, or NULL.
static const char *query_of(Arena *arena, const char *sql, Error *error) {
    Vec tokens = {0};
    raw_scan(arena, sql, &tokens, error);
    VEC_EACH (const RawToken, token, tokens)
        if (token->length == 2 && strncasecmp(sql + token->start, "AS", 2) == 0)
            return sql + token->start + 2;
    return NULL;
}

static const Relation *resolve(void *data, const char *schema, const char *name, Error *error) {
    (void)error;
    const Definition *d = data;
    const Catalog *catalog = d->schema->catalog;
    if (schema)
        return catalog_relation(catalog, text_equal(schema, d->default_schema) ? "public" : schema,
                                name);
    // An unqualified name may mean a table in the view's schema or in the default one. Engines
    // differ on which they take, so the name is not resolved if both exist.
    const Relation *beside = catalog_relation(catalog, d->view->schema, name);
    const Relation *default_schema = catalog_relation(catalog, "public", name);
    return beside && default_schema && beside != default_schema ? NULL
           : beside                                             ? beside
                                                                : default_schema;
}

// Rewrites what DuckDB writes differently: count_star() becomes count(*), and ORDER BY x becomes
// ORDER BY x NULLS LAST.
static WalkStep to_postgres_form(Expr **place, void *data) {
    const Definition *d = data;
    Expr *expr = *place;
    if (expr->kind == EXPR_CALL && text_equal(expr->text, "count_star")) {
        expr->text = "count";
        expr->star = true;
    }
    if (expr->kind == EXPR_SORT && !expr->nulls && d->schema->dialect->id == DIALECT_DUCKDB)
        expr->nulls = NULLS_LAST;
    return WALK_INTO;
}

static WalkStep note_read(Range **place, void *data) {
    const Definition *d = data;
    if ((*place)->kind == RANGE_TABLE)
        vec_push_unique(d->arena, &d->view->reads, (*place)->relation);
    return WALK_INTO;
}

void views_define(const Schema *schema, Arena *arena, Relation *view, const char *sql,
                  const char *default_schema) {
    Arena scratch = {0};
    Error error = {0};
    Definition d = {arena, schema, view, default_schema};
    Binder binder = {.arena = &scratch,
                     .catalog = schema->catalog,
                     .resolve = resolve,
                     .data = &d,
                     .error = &error};
    const char *text = query_of(&scratch, sql, &error);
    Query *query = text ? parse_query(&scratch, text, false, &error) : NULL;
    walk_query(&(Walker){.expr = to_postgres_form, .data = &d}, query);
    if (query && bind_query(&binder, query) && query->targets.count == view->columns.count) {
        walk_query(&(Walker){.range = note_read, .data = &d}, query);
        view->definition = arena_strdup(arena, print_query_text(&scratch, query));
        view->kind = RELATION_VIEW;
    }
    arena_free(&scratch);
}

// Finds a division of integers, which differs between the two: 7 / 2 is 3.5 in DuckDB and 3 in
// PostgreSQL.
static bool divides_integers(const Expr *expr, const void *unused) {
    (void)unused;
    return expr->kind == EXPR_OP && text_equal(expr->text, "/") && type_is(expr->type, INTEGERS);
}

// Whether the view's definition can be translated and means the same as in the engine. If so, its
// columns are given the types that PostgreSQL would give them.
static bool is_exact(const Schema *schema, Arena *arena, Relation *view) {
    Arena scratch = {0};
    Error error = {0};
    Translation t = schema_translation(schema, &scratch, &error);
    t.settings = &(Map){0};
    Query *query = parse_query(&scratch, view->definition, false, &error);
    bool exact =
        query && dialect_describe(&t, query) &&
        !(t.dialect->id == DIALECT_DUCKDB && walk_query_any(query, divides_integers, NULL)) &&
        dialect_translate(&t, query);
    for (int i = 0; exact && i < t.columns.count; i++) {
        const Type *type = ((Column *)t.columns.items[i])->type;
        Column *column = view->columns.items[i];
        if (!type_same(type, column->type) && !type->array)
            column->type = type_builtin(arena, arena_strdup(arena, type->name));
    }
    arena_free(&scratch);
    return exact;
}

static bool reads_itself(const Relation *view, Vec *path, Arena *arena) {
    if (vec_has(*path, view))
        return true;
    vec_push(arena, path, view);
    bool found = false;
    VEC_EACH (const Relation, read, view->reads)
        found = found || reads_itself(read, path, arena);
    path->count--;
    return found;
}

static void forget_definition(Relation *view) {
    view->kind = RELATION_FOREIGN;
    view->definition = NULL;
    view->reads = (Vec){0};
}

void views_keep_exact(const Schema *schema, Arena *arena) {
    Vec relations = catalog_relations(schema->catalog), path = {0};
    VEC_EACH (Relation, view, relations)
        if (view->definition && reads_itself(view, &path, arena))
            forget_definition(view);
    VEC_EACH (Relation, view, relations)
        if (view->definition && !is_exact(schema, arena, view))
            forget_definition(view);
    VEC_EACH (Relation, view, relations)
        VEC_EACH (Relation, read, view->reads)
            users_add(schema->catalog, read->key, USE_DEPENDENT, view);
}
