#include "policy/session/snippet.h"

#include "base/buf.h"
#include "base/text.h"
#include "sql/bind/bind.h"
#include "sql/tree/copy.h"
#include "sql/tree/make.h"
#include "sql/tree/walk.h"

typedef struct Filling {
    Arena *arena;
    Vec args;
} Filling;

static WalkStep fill(Expr **place, void *data) {
    const Filling *filling = data;
    Expr *expr = *place;
    if (expr->kind == EXPR_PARAM) {
        *place = copy_expr(filling->arena, filling->args.items[expr->index - 1]);
        return WALK_PAST;
    }
    if (expr->kind == EXPR_KEYWORD && text_equal(expr->text, "CURRENT_USER")) {
        *place = make_expr(filling->arena, EXPR_CLIENT_USER, (Vec){0});
        (*place)->type = type_builtin(filling->arena, "text");
    } else if (expr->kind == EXPR_OP || expr->kind == EXPR_CALL || expr->kind == EXPR_QUANTIFIED) {
        expr->schema = "pg_catalog";
    } else if (expr->kind == EXPR_CAST && !expr->type->schema) {
        const Type *type = type_builtin(filling->arena, expr->type->name);
        expr->type = expr->type->array ? type_array_of(filling->arena, type) : type;
    }
    expr->from_policy = expr->kind == EXPR_SUBQUERY;
    return WALK_INTO;
}

Expr *snippet_expr(Arena *arena, const Catalog *catalog, const char *sql, Vec args) {
    Expr *expr = bind_stored(arena, catalog, sql, NULL, &(Error){0});
    if (!expr) // NULL meets no constraint
        return make_null(arena);
    walk_expr(&(Walker){.expr = fill, .data = &(Filling){arena, args}}, &expr);
    return expr;
}

const char *snippet_quote(Arena *arena, const char *text) {
    Buf out = {0};
    buf_add_quoted(&out, text, '\'');
    return buf_finish(&out, arena);
}
