#include "policy/compile/algebra.h"

#include "base/text.h"
#include "sql/tree/copy.h"
#include "sql/tree/infer.h"
#include "sql/tree/make.h"
#include "sql/tree/walk.h"

static bool is_builtin(const Expr *expr, ExprKind kind, int args, const char *names) {
    return expr->kind == kind && expr->args.count == args && text_among(expr->text, names) &&
           (!expr->schema || text_equal(expr->schema, "pg_catalog"));
}

static bool is_number(const Expr *expr) {
    return (is_builtin(expr, EXPR_OP, 1, "-") ? tree_arg(expr, 0) : expr)->kind == EXPR_NUMBER;
}

static Expr *simplified(Arena *arena, Expr *call) {
    if (!call->over_bag || !is_builtin(call, EXPR_CALL, 1, "sum min max") || call->distinct ||
        !is_builtin(tree_arg(call, 0), EXPR_OP, 2, "+ - *") || walk_is_volatile(call))
        return call;
    Expr *operation = tree_arg(call, 0);
    int at = is_number(tree_arg(operation, 1)) ? 1 : 0;
    Expr *constant = tree_arg(operation, at), *rest = tree_arg(operation, 1 - at);
    bool sum = text_equal(call->text, "sum"), product = text_equal(operation->text, "*");
    // Multiplying by a negative number, or subtracting from a constant, would swap min and max.
    bool mirrors = product ? constant->kind != EXPR_NUMBER : at == 0 && operation->text[0] == '-';
    if (!is_number(constant) || (mirrors && !sum) ||
        !type_is(infer_type(arena, rest), "int2 int4 int8 numeric"))
        return call;
    call->args.items[0] = rest;
    if (sum && !product) {
        Expr *count = copy_expr(arena, call);
        count->text = "count";
        count->function = NULL;
        constant = make_op(arena, constant, "*", count);
    }
    operation->args.items[at] = constant;
    operation->args.items[1 - at] = simplified(arena, call);
    return operation;
}

static WalkStep simplify_comparison(Expr **place, void *data) {
    Expr *expr = *place;
    if (is_builtin(expr, EXPR_OP, 2, "< <= > >= = <>"))
        VEC_EACH (Expr, side, expr->args)
            expr->args.items[side_at] = simplified(data, side);
    return expr->over_bag ? WALK_PAST : WALK_INTO;
}

void algebra_simplify(Arena *arena, Expr **constraint) {
    walk_expr(&(Walker){.expr = simplify_comparison, .data = arena}, constraint);
}
