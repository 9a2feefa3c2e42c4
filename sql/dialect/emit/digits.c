// Follows a numeric value from its constants and columns through each operation. The rules mirror
// the templates of umbra.c.
#include "sql/dialect/emit/digits.h"

#include "base/text.h"
#include "sql/dialect/common/constant.h"
#include "sql/dialect/typing/literal.h"
#include "sql/dialect/typing/oids.h"

#include <stdlib.h>
#include <string.h>

// A product that is too long loses decimals, but keeps this many.
enum {
    KEPT_SCALE = 6
};

static const Digits INEXACT = {.inexact = true};

static int greater(int a, int b) {
    return a > b ? a : b;
}

static Digits with_scale(int scale) {
    return (Digits){.whole = DIGITS_MAX - scale, .scale = scale};
}

static Digits either(Digits a, Digits b) {
    return (Digits){greater(a.whole, b.whole), greater(a.scale, b.scale), a.inexact || b.inexact,
                    a.open || b.open};
}

static Digits of_type(const Type *type) {
    if (type_is(type, "int2 int4 int8"))
        return (Digits){.whole = type_is(type, "int8") ? 19 : 10};
    if (type_is(type, "float4 float8"))
        return INEXACT;
    if (!type_is(type, "numeric"))
        return with_scale(DIGITS_PARSED_SCALE);
    if (!type->modifiers.count)
        return (Digits){.scale = KEPT_SCALE, .open = true};
    int scale = greater(oids_modifier(type, 1), 0);
    return (Digits){.whole = oids_modifier(type, 0) - scale, .scale = scale};
}

static Digits of_constant(Arena *arena, const char *text) {
    Decimal number;
    if (!literal_decimal(arena, text, &number))
        return (Digits){0};
    size_t whole = strlen(number.whole), scale = strlen(number.fraction);
    return whole + scale > DIGITS_MAX ? INEXACT
                                      : (Digits){.whole = (int)whole, .scale = (int)scale};
}

static Digits of_cast(Arena *arena, Map *known, const Expr *cast) {
    const Expr *operand = tree_arg(cast, 0);
    if (cast->type->modifiers.count)
        return of_type(cast->type);
    if (operand->kind == EXPR_NUMBER || operand->kind == EXPR_STRING)
        return of_constant(arena, operand->text);
    return digits_of(arena, known, operand);
}

static Digits of_product(Digits a, Digits b) {
    Digits product = either(a, b);
    product.whole = a.whole + b.whole + 1;
    product.scale = a.scale + b.scale;
    if (product.whole + product.scale < DIGITS_MAX)
        return product;
    if (product.open)
        return (Digits){.scale = KEPT_SCALE, .inexact = product.inexact, .open = true};
    return product.inexact || product.scale > KEPT_SCALE ? INEXACT : with_scale(product.scale);
}

static Digits of_arguments(Arena *arena, Map *known, const Expr *expr) {
    Digits all = {0};
    VEC_EACH (const Expr, arg, expr->args)
        if (type_is(arg->type, "numeric"))
            all = either(all, digits_of(arena, known, arg));
    return all;
}

static Digits of_call(Arena *arena, Map *known, const Expr *call) {
    if (text_among(call->text, "/ avg ^ power pow sqrt exp ln log log10 stddev stddev_samp "
                               "stddev_pop variance var_samp var_pop"))
        return INEXACT;
    if (text_equal(call->text, "*"))
        return of_product(digits_of(arena, known, tree_arg(call, 0)),
                          digits_of(arena, known, tree_arg(call, 1)));
    if (text_equal(call->text, "extract"))
        return (Digits){.whole = 18, .scale = KEPT_SCALE};
    if (text_among(call->text, "round floor ceil ceiling trunc") && call->args.count == 1)
        return with_scale(0);
    const char *places = text_equal(call->text, "round") ? constant_text(tree_arg(call, 1)) : NULL;
    if (places && strlen(places) == 1)
        return with_scale((int)strtol(places, NULL, 10));
    Digits all = of_arguments(arena, known, call);
    if (all.inexact && text_among(call->text, "round % mod"))
        return with_scale(DIGITS_FLOAT_SCALE);
    all.whole = text_equal(call->text, "sum") ? DIGITS_MAX - all.scale : all.whole + 1;
    return all;
}

Digits digits_of(Arena *arena, Map *known, const Expr *expr) {
    if (expr->kind == EXPR_NULL)
        return (Digits){0};
    if (!type_is(expr->type, "numeric"))
        return of_type(expr->type);
    switch (expr->kind) {
    case EXPR_NUMBER:
        return of_constant(arena, expr->text);
    case EXPR_PARAM:
        return with_scale(DIGITS_PARSED_SCALE);
    case EXPR_COLUMN:
        return tree_range_query(expr->range)
                   ? digits_of_column(arena, known, tree_range_query(expr->range), expr->index)
                   : of_type(expr->type);
    case EXPR_SUBQUERY:
        return digits_of_column(arena, known, expr->query, 0);
    case EXPR_CAST:
        return of_cast(arena, known, expr);
    case EXPR_OP:
    case EXPR_CALL:
        return of_call(arena, known, expr);
    default:
        return of_arguments(arena, known, expr);
    }
}

// The result is stored as it grows, so a recursive term that reads it finds the first term's.
Digits digits_of_column(Arena *arena, Map *known, const Query *query, int index) {
    const uintptr_t key[] = {(uintptr_t)query, (uintptr_t)index};
    Digits *digits = map_get_bytes(known, key, sizeof key);
    if (digits)
        return *digits;
    digits = ARENA_NEW(arena, Digits);
    *map_place(arena, known, key, sizeof key) = digits;
    if (query->kind == QUERY_SET) {
        *digits = digits_of_column(arena, known, query->left, index);
        *digits = either(*digits, digits_of_column(arena, known, query->right, index));
    } else if (query->kind == QUERY_VALUES) {
        VEC_EACH (const Expr, row, query->rows)
            *digits = either(*digits, digits_of(arena, known, tree_arg(row, index)));
    } else {
        *digits = digits_of(arena, known, tree_target(query, index)->expr);
    }
    return *digits;
}
