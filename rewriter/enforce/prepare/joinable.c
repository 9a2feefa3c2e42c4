#include "rewriter/enforce/prepare/joinable.h"

#include "base/text.h"
#include "rewriter/enforce/common/layer.h"
#include "rewriter/enforce/common/repeatable.h"
#include "rewriter/enforce/prepare/infallible.h"
#include "rewriter/enforce/prepare/leakproof.h"
#include "sql/tree/infer.h"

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

// ---- Derived conditions

// Whether all the operators of this name are PostgreSQL's, or known ones of an extension's.
static bool is_ordinary(Enforcer *e, const char *name) {
    Vec operators = catalog_operators_named(e->input->catalog, name);
    VEC_EACH (const Operator, op, operators)
        if (!op->builtin && !(infallible_operator(op) && op->routine->extension))
            return false;
    return true;
}

// `(a = b) = 't'` is simplified to `a = b`.
static bool is_literal_beside(Enforcer *e, const Expr *value, const Expr *other) {
    const Type *type = infer_type(e->arena, other);
    return value->kind == EXPR_NUMBER ||
           (value->kind == EXPR_STRING && type && type->category == 'S');
}

// Only equalities give rise to others. If one has a literal, all those compare with that literal.
bool joinable_derives_nothing(Enforcer *e, const Expr *condition) {
    if (condition->kind == EXPR_BETWEEN)
        return !condition->negated && is_ordinary(e, "<=") && is_ordinary(e, ">=");
    if (condition->kind != EXPR_OP || condition->args.count != 2 ||
        !is_ordinary(e, condition->text))
        return false;
    if (text_among(condition->text, "= <>"))
        return is_literal_beside(e, tree_arg(condition, 1), tree_arg(condition, 0));
    return text_among(condition->text, "< <= > >= ~~ !~~ ~~* !~~* ~ !~ ~* !~*");
}

// ---- Lookups

static bool is_subquery(const Expr *expr, const void *unused) {
    (void)unused;
    return expr->query;
}

static bool reads_all_rows(const Expr *expr, const void *unused) {
    (void)unused;
    return expr->window || (expr->owner && !(text_among(expr->text, "min max") &&
                                             layer_is_indexed(tree_arg(expr, 0))));
}

const Expr *joinable_looked_up(Enforcer *e, const Expr *condition) {
    for (int side = 0; condition->kind == EXPR_OP && condition->args.count == 2 && side < 2;
         side++) {
        const Expr *value = tree_arg(condition, side);
        if (value->query && value->sublink == SUBLINK_SCALAR && !value->is_row &&
            layer_is_indexed(tree_arg(condition, !side)) &&
            !walk_query_any(value->query, is_subquery, NULL) &&
            !walk_query_any(value->query, reads_all_rows, NULL) &&
            layer_outer_columns(e, value->query).count == 0 && repeatable_expr(e, value) &&
            leakproof_after_subquery(e, condition, side))
            return value;
    }
    return NULL;
}

// ---- Outer joins

// Whether the node is NULL if one of its operands is.
static bool is_strict(Enforcer *e, const Expr *expr) {
    if (expr->kind == EXPR_OP)
        return text_among(expr->text, "= <> < <= > >= ~~ !~~ ~~* ~ + - * / % -> ->> #>> @>") &&
               is_ordinary(e, expr->text);
    if (expr->kind != EXPR_CALL || !expr->function)
        return expr->kind == EXPR_CAST;
    VEC_EACH (const Routine, routine, expr->function->routines)
        if (!routine->builtin)
            return false;
    return text_among(expr->text, "lower upper abs length round date_trunc date_part extract");
}

// IS NOT NULL means something else for a row.
static void find_not_null(Levels *levels, const Expr *expr, Vec *columns) {
    Enforcer *e = levels->e;
    if (expr->kind == EXPR_COLUMN && enforcer_map_get(&levels->nullable, expr->range)) {
        const Type *type = type_base(infer_type(e->arena, expr));
        if (type && type->category && type->category != 'C' && type->category != 'P' &&
            leakproof_condition(e, make_is(e->arena, (Expr *)expr, "NOT NULL")))
            vec_push(e->arena, columns, expr);
    }
    for (int i = 0; i < expr->args.count && is_strict(e, expr); i++)
        find_not_null(levels, tree_arg(expr, i), columns);
}

Vec joinable_not_null(Levels *levels, const Expr *condition) {
    Vec columns = {0}, casts = catalog_casts(levels->e->input->catalog);
    // A cast of the operator's own could make a value of NULL.
    VEC_EACH (const Cast, cast, casts)
        if (cast->routine && !cast->routine->builtin && !cast->routine->extension)
            return columns;
    if (levels->has_outer_join)
        find_not_null(levels, condition, &columns);
    return columns;
}
