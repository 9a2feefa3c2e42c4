// Follows a number back to the columns and constants that it is computed from, and counts digits.
#include "sql/dialect/reshape/decimals.h"

#include "base/text.h"
#include "sql/dialect/reshape/layers.h"
#include "sql/dialect/typing/literal.h"
#include "sql/dialect/typing/oids.h"
#include "sql/dialect/typing/routines.h"
#include "sql/dialect/typing/typing.h"
#include "sql/tree/make.h"

#include <string.h>

enum {
    MAX_DIGITS = 38,
    MAX_STEPS = 100000, // a column may be reached by very many paths
};

typedef struct Search {
    Translation *t;
    int steps;
    const Cte *cte;     // the recursive CTE whose terms are being measured, or NULL
    const int *assumed; // the scale of each of its columns
} Search;

static int scale_of(Search *search, const Expr *expr);

static int wider(int a, int b) {
    return a == DECIMALS_INEXACT || b == DECIMALS_INEXACT ? DECIMALS_INEXACT : a > b ? a : b;
}

static int scale_of_type(const Type *type) {
    return !type->modifiers.count      ? DECIMALS_INEXACT
           : type->modifiers.count > 1 ? oids_modifier(type, 1)
                                       : 0;
}

static int scale_of_literal(Search *search, const char *text) {
    Decimal number;
    if (!literal_decimal(search->t->arena, text, &number) ||
        strlen(number.whole) + strlen(number.fraction) > MAX_DIGITS)
        return DECIMALS_INEXACT;
    return (int)strlen(number.fraction);
}

static int scale_of_output(Search *search, const Query *query, int index) {
    if (query->kind == QUERY_SET)
        return wider(scale_of_output(search, query->left, index),
                     scale_of_output(search, query->right, index));
    if (query->kind != QUERY_VALUES)
        return scale_of(search, tree_target(query, index)->expr);
    int scale = 0;
    VEC_EACH (const Expr, row, query->rows)
        scale = wider(scale, scale_of(search, tree_arg(row, index)));
    return scale;
}

// The terms of any other recursive CTE have been given one type already, so its first will do.
static int scale_of_column(Search *search, const Expr *column) {
    const Range *range = column->range;
    const Query *query = tree_range_query(range);
    if (!query)
        return range->relation ? scale_of_type(tree_column(range, column->index)->type)
                               : DECIMALS_INEXACT;
    if (search->assumed && range->cte == search->cte)
        return search->assumed[column->index];
    if (range->kind == RANGE_CTE && range->cte->recursive && query->kind == QUERY_SET)
        query = query->left;
    return scale_of_output(search, query, column->index);
}

// The scale of the widest argument, or for a product their sum. A condition among them counts 0.
static int scale_of_arguments(Search *search, const Expr *expr) {
    bool product = expr->kind == EXPR_OP && text_equal(expr->text, "*");
    int most = 0, sum = 0;
    VEC_EACH (const Expr, arg, expr->args) {
        int scale = scale_of(search, arg);
        most = wider(most, scale);
        sum += scale;
    }
    return most == DECIMALS_INEXACT || !product ? most : sum < MAX_DIGITS ? sum : MAX_DIGITS;
}

static int scale_of_cast(Search *search, const Expr *cast) {
    const Expr *operand = tree_arg(cast, 0);
    if (cast->type->modifiers.count)
        return scale_of_type(cast->type);
    return operand->kind == EXPR_STRING ? scale_of_literal(search, operand->text)
                                        : scale_of(search, operand);
}

static int scale_of(Search *search, const Expr *expr) {
    if (!expr || ++search->steps > MAX_STEPS)
        return DECIMALS_INEXACT;
    if (expr->kind == EXPR_NULL || (expr->type && type_is(expr->type, INTEGERS " bool")))
        return 0;
    if (!expr->type || !type_is(expr->type, "numeric"))
        return DECIMALS_INEXACT;
    switch (expr->kind) {
    case EXPR_NUMBER:
        return scale_of_literal(search, expr->text);
    case EXPR_CAST:
        return scale_of_cast(search, expr);
    case EXPR_COLUMN:
        return scale_of_column(search, expr);
    case EXPR_SUBQUERY:
        return scale_of_output(search, expr->query, 0);
    case EXPR_CASE:
    case EXPR_FORM:
        return scale_of_arguments(search, expr);
    case EXPR_OP:
    case EXPR_CALL:
        if (text_among(expr->text, "round extract"))
            return text_equal(expr->text, "extract") ? 6
                   : expr->args.count == 1           ? 0
                                                     : scale_of_arguments(search, expr);
        return text_among(expr->text, "+ - * % mod abs sign floor ceil ceiling trunc sum min max "
                                      "lag lead first_value last_value")
                   ? scale_of_arguments(search, expr)
                   : DECIMALS_INEXACT;
    default:
        return DECIMALS_INEXACT;
    }
}

int decimals_scale(Translation *t, const Expr *expr) {
    return scale_of(&(Search){.t = t}, expr);
}

// ---- Recursion

static void cast_output(Translation *t, Query *term, int index, const Type *type) {
    if (term->kind != QUERY_SELECT || term->distinct || term->order.count)
        layers_nest(t, term);
    Target *target = tree_target(term, index);
    target->expr = make_cast(t->arena, target->expr, type);
}

// Finds the scale of each column. One column may pass its digits to another at each step, so they
// have settled after as many steps as there are columns, if they ever do.
static bool settle(Translation *t, const Cte *cte, int *scales) {
    const Query *body = cte->query;
    for (int step = 0; step <= body->targets.count + 1; step++) {
        bool changed = false;
        for (int i = 0; i < body->targets.count; i++) {
            if (!type_is(typing_target_type(body, i), "numeric"))
                continue;
            int scale = scale_of_output(&(Search){.t = t, .cte = cte, .assumed = scales}, body, i);
            if (scale == DECIMALS_INEXACT || scale == MAX_DIGITS)
                return false;
            changed |= scale != scales[i];
            scales[i] = scale;
        }
        if (!changed)
            return true;
    }
    return false;
}

void decimals_unify_terms(Translation *t, Cte *cte) {
    Query *body = cte->query;
    int *scales = ARENA_ARRAY(t->arena, int, body->targets.count + 1);
    if (!settle(t, cte, scales)) {
        dialect_refuse(t, "a numeric column of a recursive CTE without a fixed scale");
        return;
    }
    for (int i = 0; i < body->targets.count; i++) {
        if (!type_is(typing_target_type(body, i), "numeric"))
            continue;
        Type *type = (Type *)type_builtin(t->arena, "numeric");
        type = arena_copy(t->arena, type, sizeof *type);
        type->modifiers = VEC_OF(t->arena, "38", arena_printf(t->arena, "%d", scales[i]));
        cast_output(t, body->left, i, type);
        cast_output(t, body->right, i, type);
    }
}
