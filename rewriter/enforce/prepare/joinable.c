#include "rewriter/enforce/prepare/joinable.h"

#include "base/text.h"
#include "rewriter/enforce/common/layer.h"
#include "rewriter/enforce/prepare/leakproof.h"

// A subquery that reads two levels of blocks cannot always be joined to either.
static bool are_of_block(Enforcer *e, const Query *block, Vec columns) {
    Vec leaves = {0};
    tree_leaves(e->arena, block->from, &leaves);
    VEC_EACH (const Expr, column, columns)
        if (column->range != block->target && !vec_has(leaves, column->range))
            return false;
    return true;
}

bool joinable_in(Levels *levels, const Query *block, const Expr *condition) {
    Enforcer *e = levels->e;
    if (!condition->query || condition->sublink != SUBLINK_ANY ||
        layer_outer_columns(e, condition->query).count || !leakproof_sublink(e, condition))
        return false;
    return !levels->apart || are_of_block(e, block, reach_columns(levels, block, condition));
}

// The literal is pinned, since the answer depends on its value.
static bool is_one(const Expr *limit) {
    if (limit->literal)
        limit->literal->pinned = true;
    return limit->kind == EXPR_NUMBER && text_equal(limit->text, "1");
}

bool joinable_exists(Levels *levels, const Query *block, const Expr *condition) {
    Enforcer *e = levels->e;
    const Expr *exists = condition->kind == EXPR_NOT ? tree_arg(condition, 0) : condition;
    const Query *query = exists->query;
    if (!query || exists->sublink != SUBLINK_EXISTS || query->kind != QUERY_SELECT ||
        query->aggregated || query->ctes.count || query->locks.count || query->fence ||
        query->offset || (query->limit && !is_one(query->limit)) || layer_has_window(query) ||
        layer_returns_sets(query))
        return false;
    Query rest = *query;
    rest.where = NULL;
    Vec outer = layer_outer_columns(e, query);
    return outer.count && are_of_block(e, block, outer) && !layer_outer_columns(e, &rest).count;
}

// ---- Keys

static bool has_other(Vec ranges, Vec others) {
    VEC_EACH (const Range, range, ranges)
        if (!vec_has(others, range))
            return true;
    return false;
}

static bool is_equality(const Expr *expr) {
    return expr->args.count == 2 &&
           (expr->kind == EXPR_IN || (expr->kind == EXPR_OP && text_equal(expr->text, "=")));
}

static bool ties(const Expr *equality, int side, Vec left, Vec right) {
    return walk_mentions(tree_arg(equality, side), left) &&
           walk_mentions(tree_arg(equality, !side), right);
}

// The ranges that an operand reads, but for those inside its own subqueries.
static Vec ranges_of(Levels *levels, const Expr *operand) {
    Vec ranges = {0}, outer = layer_outer_columns(levels->e, &(Query){.where = (Expr *)operand});
    VEC_EACH (const Expr, column, outer)
        vec_extend(levels->e->arena, &ranges, reach_of(levels, NULL, column)->ranges);
    return ranges;
}

bool joinable_by(Levels *levels, const Expr *condition, Vec neighbours) {
    if (condition->kind == EXPR_AND || condition->kind == EXPR_OR) {
        VEC_EACH (const Expr, arg, condition->args)
            if (joinable_by(levels, arg, neighbours))
                return true;
        return false;
    }
    if (!is_equality(condition) || leakproof_condition(levels->e, condition))
        return false;
    Vec left = ranges_of(levels, tree_arg(condition, 0));
    Vec right = ranges_of(levels, tree_arg(condition, 1));
    VEC_EACH (const Expr, other, neighbours)
        if (is_equality(other) && (ties(other, 0, left, right) || ties(other, 1, left, right)))
            return false;
    return has_other(left, right) && has_other(right, left);
}
