// Looks for a column that counts the steps of a recursive CTE.
#include "sql/dialect/reshape/recursion.h"

#include "base/text.h"
#include "sql/dialect/reshape/layers.h"
#include "sql/dialect/typing/routines.h"

#include <string.h>

// An expression, and the query that it stands in. Both are NULL if it is not known.
typedef struct Origin {
    const Query *query;
    const Expr *expr;
} Origin;

// Whether `item` holds the range, and no outer join in it fills that range's columns with NULL.
static bool preserves(const Range *item, const Range *range) {
    if (item->kind != RANGE_JOIN)
        return item == range;
    bool inner = item->join == JOIN_INNER;
    return ((inner || item->join == JOIN_LEFT) && preserves(item->left, range)) ||
           ((inner || item->join == JOIN_RIGHT) && preserves(item->right, range));
}

static Origin origin_of_output(const Query *query, int index);

// Follows an integer through casts and derived tables, to the expression that computes it.
static Origin origin_of(const Query *query, const Expr *expr) {
    if (!expr || !type_is(expr->type, INTEGERS))
        return (Origin){0};
    if (expr->kind == EXPR_CAST)
        return origin_of(query, tree_arg(expr, 0));
    if (expr->kind != EXPR_COLUMN)
        return (Origin){query, expr};
    VEC_EACH (const Range, item, query->from)
        if (preserves(item, expr->range))
            return expr->range->kind == RANGE_QUERY
                       ? origin_of_output(expr->range->query, expr->index)
                       : (Origin){query, expr};
    return (Origin){0};
}

static Origin origin_of_output(const Query *query, int index) {
    if (query->kind == QUERY_VALUES && query->rows.count == 1)
        return origin_of(query, tree_arg(query->rows.items[0], index));
    return query->kind == QUERY_SELECT && !query->aggregated
               ? origin_of(query, tree_target(query, index)->expr)
               : (Origin){0};
}

static bool is_number(Origin origin) {
    return origin.expr && origin.expr->kind == EXPR_NUMBER;
}

// Whether the operand `side` of a sum is the previous step's column, and the other is a constant
// that is not zero.
static bool advances(const Cte *cte, int index, Origin sum, int side) {
    const Expr *previous = origin_of(sum.query, tree_arg(sum.expr, side)).expr;
    Origin stride = origin_of(sum.query, tree_arg(sum.expr, 1 - side));
    return previous && previous->kind == EXPR_COLUMN && previous->range->cte == cte &&
           previous->index == index && is_number(stride) &&
           stride.expr->text[strspn(stride.expr->text, "-0")];
}

static bool counts_steps(const Cte *cte, int index) {
    Origin sum = origin_of_output(cte->query->right, index);
    if (!is_number(origin_of_output(cte->query->left, index)) || !sum.expr ||
        sum.expr->kind != EXPR_OP || sum.expr->args.count != 2)
        return false;
    return (text_among(sum.expr->text, "+ -") && advances(cte, index, sum, 0)) ||
           (text_equal(sum.expr->text, "+") && advances(cte, index, sum, 1));
}

void recursion_to_union_all(Translation *t, Cte *cte) {
    Query *body = cte->query;
    bool counted = false;
    for (int i = 0; i < body->targets.count && !counted; i++)
        counted = counts_steps(cte, i);
    if (t->dialect->id == DIALECT_SQLSERVER) // it allows no DISTINCT in a recursive term
        dialect_refuse(t, "a recursive UNION without ALL");
    else if (!counted)
        dialect_refuse(t, "a recursive UNION without ALL, unless a column counts its steps,");
    layers_nest(t, body->left);
    layers_nest(t, body->right);
    body->all = body->left->distinct = body->right->distinct = true;
}
