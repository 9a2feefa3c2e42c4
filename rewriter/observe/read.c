#include "rewriter/observe/read.h"

#include "rewriter/enforce/common/layer.h"
#include "rewriter/enforce/normalise/normalise.h"

static bool is_window(const Expr *expr, const void *unused) {
    (void)unused;
    return expr->window;
}

typedef struct Merging {
    Enforcer *e;
    const Range *inner;
    bool has_subquery;
} Merging;

// Whether it is a column of the inner block that cannot be computed in its place. An aggregate
// would belong to a subquery that it is moved into, an output value is computed only once, and the
// client's COLLATE must not reach the constraint.
static bool must_stay(const Expr *expr, const void *data) {
    const Merging *merging = data;
    if (expr->kind != EXPR_COLUMN || expr->range != merging->inner)
        return false;
    const Query *inner = merging->inner->query;
    const Expr *value = tree_target(inner, expr->index)->expr;
    if (merging->has_subquery && inner->aggregated)
        return true;
    return value->kind != EXPR_COLUMN &&
           (walk_is_volatile(value) || walk_has_kind(value, EXPR_COLLATE) ||
            layer_returns_sets(inner) || tree_is_untyped(value));
}

static WalkStep compute_in_place(Expr **place, void *data) {
    const Merging *merging = data;
    if ((*place)->kind != EXPR_COLUMN || (*place)->range != merging->inner)
        return WALK_INTO;
    *place = layer_target(merging->e, merging->inner->query, (*place)->index);
    return WALK_PAST;
}

// Makes `text` an expression of the block under `outer`, if it can be one.
static bool move_inside(Enforcer *e, const Query *outer, Expr **text) {
    Merging merging = {e, layer_range(outer), walk_has_kind(*text, EXPR_SUBQUERY)};
    const Query *inner = merging.inner->query;
    if (e->portable || inner->kind != QUERY_SELECT || inner->distinct ||
        walk_any(*text, is_window, NULL) || walk_any(*text, must_stay, &merging))
        return false;
    walk_expr(&(Walker){.expr = compute_in_place, .data = &merging}, text);
    return true;
}

Query *read_add_verdicts(Enforcer *e, Vec watched, Query *query) {
    Output output = {0};
    VEC_EACH (const Target, target, query->targets)
        vec_push(e->arena, &output.names, target->name);
    query = normalise_query(e, query);
    if (enforcer_failed(e))
        return query;
    int width = query->targets.count;
    Query *block = letters_judge(e, watched, query, &output);
    Expr *text = letters_text(e, watched, letters_take(e, watched, block));
    if (layer_range(block)->query == query && move_inside(e, block, &text)) {
        block = query;
        block->targets.count = width;
    }
    make_target(e->arena, block, text, OBSERVATION_COLUMN);
    return block;
}
