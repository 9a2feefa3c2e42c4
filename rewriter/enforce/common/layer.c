#include "rewriter/enforce/common/layer.h"

// Repeats a subquery's ORDER BY in the block around it. PostgreSQL keeps the order of a subquery's
// rows, but other engines do not.
static void repeat_order(Enforcer *e, Query *inner, Query *outer) {
    VEC_EACH (const Expr, sort, inner->order) {
        Expr *again = copy_expr(e->arena, sort);
        Expr *key = tree_arg(sort, 0);
        int index = key->kind == EXPR_OUTPUT ? key->index : make_target(e->arena, inner, key, NULL);
        VEC_EACH (Expr, distinct, inner->distinct_on)
            if (tree_equal(distinct, key))
                inner->distinct_on.items[distinct_at] = make_output(e->arena, index);
        sort->args.items[0] = make_output(e->arena, index);
        again->args.items[0] = make_column(e->arena, layer_range(outer), index);
        vec_push(e->arena, &outer->order, again);
    }
    if (!layer_chooses_rows(inner))
        inner->order = (Vec){0};
}

Query *layer_wrap(Enforcer *e, Query *inner, int width) {
    Range *range = make_query_range(e->arena, inner, NULL);
    Query *outer = make_select(e->arena, range);
    for (int i = 0; i < width; i++)
        make_target(e->arena, outer, make_column(e->arena, range, i), tree_target(inner, i)->name);
    if (e->portable)
        repeat_order(e, inner, outer);
    return outer;
}

Range *layer_range(const Query *outer) {
    return outer->from.items[0];
}

Expr *layer_target(Enforcer *e, const Query *query, int index) {
    return copy_expr(e->arena, tree_target(query, index)->expr);
}

Expr *layer_null(Enforcer *e, const Type *type) {
    return type ? make_cast(e->arena, make_null(e->arena), type) : make_null(e->arena);
}

Expr *layer_branches(Enforcer *e, Expr *left, Expr *right) {
    return left || right ? make_expr(e->arena, EXPR_ROW, VEC_OF(e->arena, left, right)) : NULL;
}

int layer_export(Enforcer *e, Query *query, Expr *expr, const Type *type) {
    if (query->kind == QUERY_SET) {
        layer_export(e, query->left, expr ? tree_arg(expr, 0) : NULL, type);
        layer_export(e, query->right, expr ? tree_arg(expr, 1) : NULL, type);
        return make_target(e->arena, query, NULL, NULL);
    }
    if (!expr)
        expr = layer_null(e, type);
    VEC_EACH (Expr, row, query->rows)
        vec_push(e->arena, &row->args, copy_expr(e->arena, expr));
    return make_target(e->arena, query, query->kind == QUERY_VALUES ? NULL : expr, NULL);
}

Rewiring layer_rewiring(Enforcer *e, Vec from, Query *inner, Range *through) {
    Rewiring rewiring = {.e = e, .inner = inner, .through = through};
    Vec leaves = {0};
    tree_leaves(e->arena, from, &leaves);
    VEC_EACH (const Range, leaf, leaves)
        enforcer_map_put(e, &rewiring.leaves, leaf, leaf);
    return rewiring;
}

WalkStep layer_rewire(Expr **place, void *data) {
    Rewiring *rewiring = data;
    Arena *arena = rewiring->e->arena;
    Expr *column = *place;
    if (column->kind != EXPR_COLUMN || !enforcer_map_get(&rewiring->leaves, column->range))
        return WALK_INTO;
    const char *name = column->index >= 0 ? tree_column_name(column->range, column->index) : NULL;
    const char *key = arena_printf(arena, "%p %d %s", (void *)column->range, column->index,
                                   column->text ? column->text : "");
    const Expr *known = map_get(&rewiring->columns, key);
    int index = known ? known->index : make_target(arena, rewiring->inner, column, name);
    *place = make_column(arena, rewiring->through, index);
    (*place)->position = column->position;
    map_put(arena, &rewiring->columns, key, *place);
    return WALK_PAST;
}

Range *layer_push_down_from(Enforcer *e, Query *query) {
    Query *inner = make_select(e->arena, NULL);
    Range *range = make_query_range(e->arena, inner, NULL);
    Rewiring rewiring = layer_rewiring(e, query->from, inner, range);
    inner->from = query->from;
    inner->where = query->where;
    query->from = VEC_OF(e->arena, range);
    query->where = NULL;
    walk_query_exprs(&(Walker){.expr = layer_rewire, .data = &rewiring}, query);
    return range;
}

// ---- Properties of a query

typedef struct Findings {
    Enforcer *e;
    Map seen;
    Vec columns;
} Findings;

static WalkStep define_range(Range **place, void *data) {
    Findings *findings = data;
    enforcer_map_put(findings->e, &findings->seen, *place, *place);
    return WALK_INTO;
}

static WalkStep add_outer_column(Expr **place, void *data) {
    Findings *findings = data;
    if ((*place)->kind == EXPR_COLUMN && !enforcer_map_get(&findings->seen, (*place)->range))
        vec_push(findings->e->arena, &findings->columns, *place);
    return WALK_INTO;
}

Vec layer_outer_columns(Enforcer *e, const Query *query) {
    Findings findings = {.e = e};
    walk_query(&(Walker){add_outer_column, define_range, NULL, &findings}, (Query *)query);
    return findings.columns;
}

static WalkStep skip_query(Query *query, void *data) {
    (void)query;
    (void)data;
    return WALK_PAST;
}

static WalkStep stop_at_window(Expr **place, void *data) {
    (void)data;
    return (*place)->window ? WALK_STOP : WALK_INTO;
}

static WalkStep stop_at_set(Expr **place, void *data) {
    (void)data;
    return (*place)->function && (*place)->function->returns_set ? WALK_STOP : WALK_INTO;
}

bool layer_has_window(const Query *query) {
    return walk_query_exprs(&(Walker){.expr = stop_at_window, .query = skip_query}, (Query *)query);
}

bool layer_returns_sets(const Query *query) {
    return walk_query_exprs(&(Walker){.expr = stop_at_set, .query = skip_query}, (Query *)query);
}

bool layer_chooses_rows(const Query *query) {
    return query->limit || query->offset || query->distinct_on.count;
}

bool layer_has_limit_one(const Query *query) {
    const Expr *limit = query->limit;
    if (limit && limit->literal)
        limit->literal->pinned = true;
    return limit && limit->kind == EXPR_NUMBER && !query->with_ties && limit->text[0] <= '1' &&
           !limit->text[1];
}

bool layer_has_grouping_sets(const Query *query) {
    VEC_EACH (const Expr, key, query->group)
        if (key->kind == EXPR_GROUPING_SET)
            return true;
    return false;
}

bool layer_is_indexed(const Expr *expr) {
    if (expr->kind != EXPR_COLUMN || expr->index < 0)
        return false;
    const Query *query = expr->range->kind == RANGE_QUERY ? expr->range->query : NULL;
    if (query)
        return query->kind == QUERY_SELECT && !query->aggregated && !query->fence &&
               !layer_chooses_rows(query) &&
               layer_is_indexed(tree_target(query, expr->index)->expr);
    return expr->range->kind == RANGE_TABLE && tree_column(expr->range, expr->index)->indexed;
}

Range *layer_one_row(Enforcer *e) {
    Query *row = make_select(e->arena, NULL);
    make_target(e->arena, row, make_bool(e->arena, true), NULL);
    return make_query_range(e->arena, row, NULL);
}

Range *layer_repeat(Enforcer *e, Expr *count) {
    Arena *arena = e->arena;
    Vec bounds = VEC_OF(arena, make_integer(arena, 1), make_cast_builtin(arena, count, "int8"));
    return make_function_range(arena, make_call(arena, "generate_series", bounds), NULL);
}

bool layer_reads_recursion(Enforcer *e, const Query *block) {
    Vec leaves = {0};
    tree_leaves(e->arena, block->from, &leaves);
    VEC_EACH (const Range, leaf, leaves)
        if (leaf->cte && leaf->cte->recursive)
            return true;
    return false;
}
