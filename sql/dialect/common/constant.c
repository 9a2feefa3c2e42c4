// Recognises constants inside casts.
#include "sql/dialect/common/constant.h"

const Expr *constant_without_casts(const Expr *expr) {
    while (expr->kind == EXPR_CAST)
        expr = tree_arg(expr, 0);
    return expr;
}

const char *constant_text(const Expr *expr) {
    expr = constant_without_casts(expr);
    return expr->kind == EXPR_STRING || expr->kind == EXPR_NUMBER ? expr->text : NULL;
}

bool constant_is_literal(const Expr *expr) {
    return constant_without_casts(expr)->kind <= EXPR_STRING;
}
