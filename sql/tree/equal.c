// Implements tree_equal(). Two equal subqueries still have ranges, CTEs and queries of their own,
// so those are paired as they are met, and references to them are compared through the pairs.
#include "base/map.h"
#include "base/text.h"
#include "sql/tree/tree.h"

typedef struct Pairs {
    Arena arena;
    Map partners;
} Pairs;

typedef bool Same(Pairs *pairs, const void *a, const void *b);
static Same same_expr, same_query, same_range;

static void pair(Pairs *pairs, const void *a, const void *b) {
    *map_place(&pairs->arena, &pairs->partners, &a, sizeof a) = (void *)b;
}

static bool paired(const Pairs *pairs, const void *a, const void *b) {
    return a == b || (b && map_get_bytes(&pairs->partners, &a, sizeof a) == b);
}

static bool same_list(Pairs *pairs, Vec a, Vec b, Same *same) {
    if (a.count != b.count)
        return false;
    for (int i = 0; i < a.count; i++)
        if (!same(pairs, a.items[i], b.items[i]))
            return false;
    return true;
}

static bool same_text(Pairs *pairs, const void *a, const void *b) {
    (void)pairs;
    return text_equal(a, b);
}

static bool same_window(Pairs *pairs, const Window *a, const Window *b) {
    if (!a || !b)
        return a == b;
    return text_equal(a->frame, b->frame) && text_equal(a->exclude, b->exclude) &&
           a->start == b->start && a->end == b->end &&
           same_list(pairs, a->partition, b->partition, same_expr) &&
           same_list(pairs, a->order, b->order, same_expr) &&
           same_expr(pairs, a->start_offset, b->start_offset) &&
           same_expr(pairs, a->end_offset, b->end_offset);
}

static bool same_flags(const Expr *a, const Expr *b) {
    return a->index == b->index && a->sublink == b->sublink && a->nulls == b->nulls &&
           a->over_bag == b->over_bag && a->over_output == b->over_output && a->star == b->star &&
           a->distinct == b->distinct && a->variadic == b->variadic &&
           a->within_group == b->within_group && a->negated == b->negated && a->all == b->all &&
           a->symmetric == b->symmetric && a->simple == b->simple &&
           a->descending == b->descending && a->from_policy == b->from_policy;
}

// Looks through a cast of a column to its own type, which PostgreSQL also ignores when it compares.
static const Expr *without_redundant_cast(const Expr *expr) {
    const Expr *operand = expr->kind == EXPR_CAST ? tree_arg(expr, 0) : NULL;
    if (!operand || operand->kind != EXPR_COLUMN || operand->index < 0 ||
        operand->range->kind != RANGE_TABLE)
        return expr;
    const Column *column = tree_column(operand->range, operand->index);
    return type_identical(column->type, expr->type) ? operand : expr;
}

static bool same_expr(Pairs *pairs, const void *left, const void *right) {
    if (!left || !right)
        return left == right;
    quota_spend(8);
    const Expr *a = without_redundant_cast(left), *b = without_redundant_cast(right);
    if (a->kind != b->kind || a->supplied != b->supplied || !same_flags(a, b))
        return false;
    if (a->literal != b->literal) {
        if (a->literal)
            a->literal->pinned = true;
        if (b->literal)
            b->literal->pinned = true;
    }
    return text_equal(a->text, b->text) && text_equal(a->schema, b->schema) &&
           paired(pairs, a->range, b->range) && paired(pairs, a->owner, b->owner) &&
           (a->kind != EXPR_CAST || type_identical(a->type, b->type)) &&
           same_list(pairs, a->names, b->names, same_text) &&
           same_list(pairs, a->args, b->args, same_expr) &&
           same_list(pairs, a->order, b->order, same_expr) &&
           same_expr(pairs, a->filter, b->filter) && same_window(pairs, a->window, b->window) &&
           same_query(pairs, a->query, b->query);
}

static bool same_call(Pairs *pairs, const void *left, const void *right) {
    const RangeCall *a = left, *b = right;
    return a->definitions.items == b->definitions.items && same_expr(pairs, a->call, b->call);
}

static bool same_range(Pairs *pairs, const void *left, const void *right) {
    const Range *a = left, *b = right;
    if (!a || !b)
        return a == b;
    pair(pairs, a, b);
    return a->kind == b->kind && a->relation == b->relation && a->only == b->only &&
           a->ordinality == b->ordinality && a->join == b->join && !a->sample && !b->sample &&
           paired(pairs, a->cte, b->cte) && same_query(pairs, a->query, b->query) &&
           same_list(pairs, a->calls, b->calls, same_call) && same_range(pairs, a->left, b->left) &&
           same_range(pairs, a->right, b->right) && same_expr(pairs, a->on, b->on);
}

static bool same_cte(Pairs *pairs, const void *left, const void *right) {
    const Cte *a = left, *b = right;
    pair(pairs, a, b);
    return same_query(pairs, a->query, b->query) && same_expr(pairs, a->search, b->search);
}

static bool same_target(Pairs *pairs, const void *a, const void *b) {
    return same_expr(pairs, ((const Target *)a)->expr, ((const Target *)b)->expr);
}

static bool same_query(Pairs *pairs, const void *left, const void *right) {
    const Query *a = left, *b = right;
    if (!a || !b || a == b)
        return a == b;
    pair(pairs, a, b);
    return a->kind == b->kind && !tree_is_write(a) && a->set == b->set && a->all == b->all &&
           a->distinct == b->distinct && a->group_distinct == b->group_distinct &&
           a->with_ties == b->with_ties && a->fence == b->fence &&
           a->locks.count == b->locks.count && same_list(pairs, a->ctes, b->ctes, same_cte) &&
           same_list(pairs, a->from, b->from, same_range) &&
           same_list(pairs, a->targets, b->targets, same_target) &&
           same_expr(pairs, a->where, b->where) && same_expr(pairs, a->having, b->having) &&
           same_list(pairs, a->group, b->group, same_expr) &&
           same_list(pairs, a->distinct_on, b->distinct_on, same_expr) &&
           same_list(pairs, a->order, b->order, same_expr) &&
           same_list(pairs, a->rows, b->rows, same_expr) && same_expr(pairs, a->limit, b->limit) &&
           same_expr(pairs, a->offset, b->offset) && same_query(pairs, a->left, b->left) &&
           same_query(pairs, a->right, b->right);
}

bool tree_equal(const Expr *a, const Expr *b) {
    Pairs pairs = {0};
    bool equal = same_expr(&pairs, a, b);
    arena_free(&pairs.arena);
    return equal;
}
