#include "rewriter/enforce/normalise/antijoin.h"

#include "base/text.h"
#include "rewriter/enforce/common/layer.h"
#include "rewriter/enforce/common/repeatable.h"
#include "rewriter/enforce/normalise/checkpoint.h"
#include "rewriter/enforce/normalise/pending.h"
#include "rewriter/enforce/verdict/cap.h"

// Appends the conditions of the range's joins. Returns whether it is tables under inner joins.
static bool add_conditions(Arena *arena, const Range *range, Vec *conditions) {
    if (range->kind != RANGE_JOIN)
        return range->kind == RANGE_TABLE && range->relation->kind != RELATION_VIEW;
    tree_conjuncts(arena, range->on, conditions);
    return range->join == JOIN_INNER && add_conditions(arena, range->left, conditions) &&
           add_conditions(arena, range->right, conditions);
}

// Whether one of the conditions compares a column of the table with a column of another. The
// planner cannot fold that into a constant, which would let the verdict act without a row.
static bool is_tied(const Range *table, Vec conditions) {
    VEC_EACH (const Expr, condition, conditions) {
        if (condition->kind != EXPR_OP || condition->args.count != 2)
            continue;
        const Expr *left = tree_arg(condition, 0), *right = tree_arg(condition, 1);
        Vec own = {.items = (void **)&table, .count = 1};
        if ((left->kind == EXPR_COLUMN && left->range == table && !walk_mentions(right, own) &&
             walk_has_kind(right, EXPR_COLUMN)) ||
            (right->kind == EXPR_COLUMN && right->range == table && !walk_mentions(left, own) &&
             walk_has_kind(left, EXPR_COLUMN)))
            return true;
    }
    return false;
}

// Whether its LIMIT, if any, makes no difference to EXISTS or to the rows that may be judged.
static bool has_idle_limit(const Query *query) {
    const Expr *limit = query->limit;
    if (limit && limit->literal)
        limit->literal->pinned = true;
    return !limit ||
           (limit->kind == EXPR_NUMBER && text_equal(limit->text, "1") && !query->order.count);
}

static bool is_subquery(const Expr *expr, const void *unused) {
    (void)unused;
    return expr->query;
}

static bool only_filters(const Query *query) {
    return query->kind == QUERY_SELECT && !query->aggregated && !query->distinct &&
           !query->distinct_on.count && !query->offset && !query->ctes.count &&
           !query->locks.count && !query->fence && !layer_has_window(query) &&
           !layer_returns_sets(query) && !walk_query_any(query, is_subquery, NULL) &&
           has_idle_limit(query);
}

// All the conditions that make a row one of the query's, or NULL if the query has not this form.
static Expr *membership(Enforcer *e, const Query *query) {
    Vec conditions = {0}, leaves = {0};
    tree_conjuncts(e->arena, query->where, &conditions);
    VEC_EACH (const Range, range, query->from)
        if (!add_conditions(e->arena, range, &conditions))
            return NULL;
    tree_leaves(e->arena, query->from, &leaves);
    VEC_EACH (const Range, leaf, leaves)
        if (leaf->sample || !is_tied(leaf, conditions))
            return NULL;
    Expr *all = NULL;
    VEC_EACH (const Expr, condition, conditions)
        all = make_and(e->arena, all, copy_expr(e->arena, condition));
    return all;
}

// Under HIDE the planner could try the verdict for an outer row that is hidden. A cap judges all
// the subquery's rows together.
static bool suits_policies(Enforcer *e) {
    Vec active = e->active;
    return !e->portable && !e->hiding.count && !e->fallible && !cap_take(e, &active).count;
}

void antijoin_checkpoint(Enforcer *e, Expr *conjunct) {
    Arena *arena = e->arena;
    Expr *exists = conjunct->kind == EXPR_NOT ? tree_arg(conjunct, 0) : conjunct;
    Query *query = exists->query;
    if (exists == conjunct || !pending_is_subquery(e, exists) ||
        exists->sublink != SUBLINK_EXISTS || !suits_policies(e) || !only_filters(query) ||
        !layer_outer_columns(e, query).count)
        return;
    Expr *is_member = membership(e, query);
    Query unlimited = *query;
    unlimited.limit = NULL;
    if (!is_member || !repeatable_query(e, &unlimited))
        return;
    query->limit = NULL;
    exists->from_policy = true;
    // The rows of such a query are judged in its own block.
    if (!checkpoint_judge(e, query, CONSTRUCT_NEGATION))
        return;
    Expr *verdict = tree_target(query, --query->targets.count)->expr;
    query->where =
        make_and(arena, query->where,
                 stop_act(e, make_case(arena, is_member, verdict, make_string(arena, "f"))));
}
