// Runs the passes of a translation in order. dialect.h lists them.
#include "sql/dialect/dialect.h"

#include "sql/bind/bind.h"
#include "sql/dialect/emit/emit.h"
#include "sql/dialect/reshape/decorrelate.h"
#include "sql/dialect/reshape/layers.h"
#include "sql/dialect/reshape/prune.h"
#include "sql/dialect/reshape/reshape.h"
#include "sql/dialect/typing/routines.h"
#include "sql/dialect/typing/typing.h"
#include "sql/tree/make.h"
#include "sql/tree/walk.h"

static const Relation *resolve(void *data, const char *schema, const char *name, Error *error) {
    (void)error;
    return dialect_find_relation(data, schema, name);
}

// Replaces a view by its definition. The engine then reads exactly the tables that the rewriter saw
// in the view.
static WalkStep expand_view(Range **place, void *data) {
    Translation *t = data;
    Range *range = *place;
    if (range->kind != RANGE_TABLE || !range->relation->definition)
        return WALK_INTO;
    Query *query = bind_view(t->arena, t->catalog, range->relation, t->error);
    if (!query)
        return WALK_STOP;
    range->kind = RANGE_QUERY;
    range->query = query;
    range->relation = NULL;
    return WALK_INTO;
}

bool dialect_describe(Translation *t, Query *query) {
    Binder binder = {.arena = t->arena,
                     .catalog = t->catalog,
                     .resolve = resolve,
                     .data = (void *)t->catalog,
                     .error = t->error};
    if (!bind_query(&binder, query))
        return false;
    if (query->target && query->target->relation->definition)
        return dialect_refuse(t, "writing to a view");
    if (t->substitute && !t->substitute(t, query))
        return false;
    if (walk_query(&(Walker){.range = expand_view, .data = t}, query))
        return false;
    typing_query(t, query);
    t->columns = (Vec){0};
    for (int i = 0; i < query->targets.count && !error_is_set(t->error); i++) {
        Column *column = ARENA_NEW(t->arena, Column);
        *column =
            (Column){.name = tree_target(query, i)->name, .type = typing_target_type(query, i)};
        vec_push(t->arena, &t->columns, column);
    }
    return !error_is_set(t->error);
}

// Replaces a parameter by its value, because not every driver can bind parameters: $1 becomes
// CAST('42' AS int4).
static WalkStep fill_parameter(Expr **place, void *data) {
    Translation *t = data;
    Expr *parameter = *place;
    if (parameter->kind != EXPR_PARAM)
        return WALK_INTO;
    if (parameter->index > t->parameter_values.count) {
        error_set(t->error, "42P02", "there is no parameter $%d", parameter->index);
        return WALK_STOP;
    }
    const char *value = t->parameter_values.items[parameter->index - 1];
    Expr *constant = value ? make_string(t->arena, value) : make_null(t->arena);
    *place = parameter->type ? make_cast(t->arena, constant, parameter->type) : constant;
    return WALK_PAST;
}

static WalkStep find_ties(Query *query, void *data) {
    (void)data;
    return query->with_ties ? WALK_STOP : WALK_INTO;
}

// Removes from a typed query whatever the engine cannot run.
static void lower(Translation *t, Query *query) {
    if (t->parameter_types.count && !dialect_can(t->dialect, ABILITY_NATIVE)) {
        walk_query(&(Walker){.expr = fill_parameter, .data = t}, query);
        typing_query(t, query);
    }
    reshape_query(t, query);
    if (!dialect_can(t->dialect, ABILITY_CTES) && !error_is_set(t->error))
        reshape_inline_ctes(t, query);
    if (!dialect_can(t->dialect, ABILITY_SUBQUERIES) && !error_is_set(t->error))
        decorrelate_query(t, query);
}

const char *dialect_translate(Translation *t, Query *query) {
    // Layers cannot express WITH TIES, which a native engine reads as it is.
    if (!dialect_can(t->dialect, ABILITY_NATIVE) || query->kind != QUERY_SELECT ||
        !walk_query(&(Walker){.query = find_ties}, query))
        lower(t, query);
    bool named = t->into || dialect_can(t->dialect, ABILITY_NATIVE);
    if ((named || t->dialect->id == DIALECT_DATAFUSION) &&
        (query->kind == QUERY_SET || query->kind == QUERY_VALUES))
        layers_nest(t, query);
    typing_query(t, query);
    if (error_is_set(t->error))
        return NULL;
    if (!dialect_can(t->dialect, ABILITY_SUBQUERIES))
        prune_query(t, query);
    return emit_statement(t, query);
}

const char *dialect_translate_default(Translation *t, Expr *value, const Type *type) {
    if (walk_has_kind(value, EXPR_SUBQUERY) || walk_has_kind(value, EXPR_NAME) ||
        walk_has_kind(value, EXPR_PARAM))
        dialect_refuse(t, "a default with a subquery, column or parameter");
    Expr *cast = make_cast(t->arena, value, type_without_modifiers(t->arena, type));
    typing_expr(t, &cast);
    return emit_expression(t, cast);
}

void dialect_add_routines(Arena *arena, Catalog *catalog) {
    routines_add_to_catalog(arena, catalog);
}
