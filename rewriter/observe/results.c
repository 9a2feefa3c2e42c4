#include "rewriter/observe/results.h"

#include "base/text.h"
#include "sql/tree/infer.h"

// By their result, where the first argument is a string.
#define TEXT_FUNCTIONS                                                                           \
    "lower upper initcap btrim ltrim rtrim left right reverse translate md5 replace split_part " \
    "substr substring"
#define INTEGER_FUNCTIONS "length char_length character_length octet_length position strpos"

bool results_is_builtin(const Expr *call, const char *names) {
    const Routine *routine =
        call->function && call->function->routines.count ? call->function->routines.items[0] : NULL;
    return call->kind == EXPR_CALL && text_among(call->text, names) &&
           (call->schema ? text_equal(call->schema, "pg_catalog") : routine && routine->builtin);
}

const Expr *results_past_nullif(const Expr *expr) {
    return expr->kind == EXPR_FORM && text_equal(expr->text, "NULLIF") ? tree_arg(expr, 0) : expr;
}

static const char *result_of_call(Arena *arena, const Expr *call) {
    const Type *first = results_type(arena, tree_arg(call, 0));
    if (results_is_builtin(call, "extract") ||
        (type_is(first, "numeric") && results_is_builtin(call, "abs sign round trunc floor ceil")))
        return "numeric";
    if (!type_is(first, STRINGS) && !tree_is_untyped(tree_arg(call, 0)))
        return NULL;
    return results_is_builtin(call, TEXT_FUNCTIONS)      ? "text"
           : results_is_builtin(call, INTEGER_FUNCTIONS) ? "int4"
                                                         : NULL;
}

static const char *result_of_operator(Arena *arena, const Expr *expr) {
    const Type *left = results_type(arena, tree_arg(expr, 0));
    if (type_is(left, "jsonb"))
        return text_among(expr->text, "->> #>>") ? "text"
               : text_among(expr->text, "-> #>") ? "jsonb"
                                                 : NULL;
    if (!text_among(expr->text, "+ - * / %"))
        return NULL;
    const Type *right = results_type(arena, results_past_nullif(tree_arg(expr, 1)));
    if (type_is(left, "date"))
        return type_is(right, "int4") ? "date" : NULL;
    bool in_numeric = type_is(left, "numeric") || type_is(right, "numeric");
    return in_numeric && type_is(left, EXACT) && type_is(right, EXACT) ? "numeric" : NULL;
}

// The name of the type, for some expressions that sql/tree/infer.h does not know. Else NULL.
static const char *known_result(Arena *arena, const Expr *expr) {
    if (expr->kind == EXPR_KEYWORD)
        return text_equal(expr->text, "CURRENT_DATE")        ? "date"
               : text_equal(expr->text, "CURRENT_TIMESTAMP") ? "timestamptz"
               : text_equal(expr->text, "LOCALTIMESTAMP")    ? "timestamp"
                                                             : NULL;
    if (expr->kind == EXPR_CALL && expr->args.count)
        return result_of_call(arena, expr);
    return expr->kind == EXPR_OP && expr->args.count == 2 ? result_of_operator(arena, expr) : NULL;
}

const Type *results_type(Arena *arena, const Expr *expr) {
    if (expr->kind == EXPR_CLIENT_USER)
        return type_builtin(arena, "text");
    const Type *type = infer_type(arena, expr);
    const char *name = type ? NULL : known_result(arena, expr);
    return name ? type_builtin(arena, name) : type;
}
