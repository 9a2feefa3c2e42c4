#include "rewriter/enforce/aggregate/overflow.h"

#include "base/text.h"
#include "sql/tree/infer.h"
#include "sql/tree/make.h"
#include "sql/tree/walk.h"

#define INTEGERS "int2 int4 int8"

static const Type NARROW = {
    .schema = "pg_catalog", .name = "int8", .category = 'N', .ordered = true};

Expr *overflow_narrow(Arena *arena, Expr *number) {
    return make_cast(arena, number, &NARROW);
}

static bool is_narrowed(const Expr *expr, const void *unused) {
    (void)unused;
    return expr->kind == EXPR_CAST && expr->type == &NARROW;
}

// Whether it is one of these built-in operators, on two operands of these types.
static bool operates(Arena *arena, const Expr *expr, const char *names, const char *types) {
    return expr->kind == EXPR_OP && expr->args.count == 2 &&
           text_equal(expr->schema, "pg_catalog") && text_among(expr->text, names) &&
           type_is(infer_type(arena, tree_arg(expr, 0)), types) &&
           type_is(infer_type(arena, tree_arg(expr, 1)), types);
}

// Makes an integer expression numeric, with the same value. Returns whether it did.
static bool widen(Arena *arena, Expr *expr) {
    const Type *numeric = type_builtin(arena, "numeric");
    if (is_narrowed(expr, NULL)) {
        expr->type = numeric;
        return true;
    }
    bool chooses = expr->kind == EXPR_CASE ||
                   (expr->kind == EXPR_FORM && text_among(expr->text, "COALESCE GREATEST LEAST"));
    if (chooses ? !type_is(infer_type(arena, expr), INTEGERS)
                : !operates(arena, expr, "+ - * / %", INTEGERS))
        return false;
    bool widened = false;
    VEC_EACH (Expr, arg, expr->args)
        if (!expr->simple || (arg_at > 0 && arg_at % 2 == 0))
            widened |= widen(arena, arg);
    if (widened && expr->kind == EXPR_OP && text_equal(expr->text, "/"))
        *expr = *make_call(arena, "div", expr->args);
    if (widened)
        expr->type = numeric;
    return widened;
}

// Whether the node treats an integer operand as it would an equal numeric one.
static bool ignores_width(Arena *arena, const Expr *expr) {
    if (expr->kind == EXPR_CAST)
        return type_is(expr->type, "numeric float4 float8");
    return operates(arena, expr, "= <> < <= > >=", INTEGERS " numeric float8") ||
           (operates(arena, expr, "+ - * /", INTEGERS " numeric float8") &&
            !operates(arena, expr, "+ - * /", INTEGERS));
}

static WalkStep widen_operands(Expr **place, void *arena) {
    if (ignores_width(arena, *place))
        VEC_EACH (Expr, arg, (*place)->args)
            widen(arena, arg);
    return WALK_INTO;
}

void overflow_avoid(Arena *arena, Expr **constraint) {
    if (walk_any(*constraint, is_narrowed, NULL))
        walk_expr(&(Walker){.expr = widen_operands, .data = arena}, constraint);
}
