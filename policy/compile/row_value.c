#include "policy/compile/row_value.h"

#include "base/text.h"
#include "policy/compile/addition.h"
#include "policy/compile/describe.h"
#include "policy/compile/lower.h"
#include "policy/compile/qualify.h"
#include "policy/compile/resolve.h"
#include "sql/tree/make.h"
#include "sql/tree/walk.h"

#include <stdio.h>

static WalkStep reject_aggregate(Expr **place, void *data) {
    Compilation *compilation = data;
    if (!(*place)->over_bag)
        return WALK_INTO;
    COMPILATION_FAIL(compilation, (*place)->position,
                     "a column's value is computed from one row, and so takes no aggregate");
    return WALK_STOP;
}

static WalkStep reject_several_rows(Expr **place, void *data) {
    Compilation *compilation = data;
    const Expr *expr = *place;
    if (!expr->window && !(expr->function && expr->function->returns_set))
        return expr->query ? WALK_PAST : WALK_INTO;
    COMPILATION_FAIL(compilation, expr->position,
                     "a column's value takes no window, and no function that returns a set");
    return WALK_STOP;
}

static bool resolve_value(Compilation *compilation, Expr **value) {
    if (resolve_constraint(compilation, value))
        return !walk_expr(&(Walker){.expr = reject_aggregate, .data = compilation}, value) &&
               !walk_expr(&(Walker){.expr = reject_several_rows, .data = compilation}, value);
    Error *error = compilation->error;
    if (text_starts_with(error->hint, "Name it as"))
        (void)snprintf(error->hint, sizeof error->hint, "Read any other table with a subquery.");
    return false;
}

static Expr *typed(Arena *arena, Expr *value, const Type *type) {
    Expr *cast = type ? make_cast(arena, value, type) : value;
    cast->position = value->position;
    return cast;
}

// The passes take a condition, so this returns `<the value> IS NULL`.
static Expr *compile_as_test(Compilation *compilation, Tokens tokens, const Type *type) {
    Arena *arena = compilation->arena;
    Expr *value = render_expression(&compilation->rendering, tokens, NULL, compilation->error);
    if (!value || !resolve_value(compilation, &value) || !addition_replace(compilation, &value))
        return NULL;
    Expr *test = lower_constraint(compilation, make_is(arena, typed(arena, value, type), "NULL"));
    if (!describe_aggregate_types(compilation, test) || !qualify_expr(compilation, &test) ||
        !describe_is_valid(compilation, test))
        return NULL;
    compilation_mark(test);
    return test;
}

// Puts the checks of the session, if the value needs any, around it. The first ends the statement.
// The second fails only for an open cursor, which then reads NULL:
//     CAST(CASE WHEN <the checks> THEN value END AS type)
static Expr *with_checks(Compilation *compilation, Expr *test, const Type *type,
                         Location location) {
    Arena *arena = compilation->arena;
    Vec conjuncts = VEC_OF(arena, test);
    compilation_check_session(compilation, &conjuncts, location);
    Expr *value = tree_arg(test, 0), *checks = NULL;
    VEC_EACH (Expr, conjunct, conjuncts)
        if (conjunct != test)
            checks = make_and(arena, checks, conjunct);
    if (checks)
        value = typed(arena, make_case(arena, checks, value, NULL), type);
    value->in_constraint = true;
    return value;
}

Expr *row_value_compile(Compilation *compilation, Tokens tokens, const Column *column) {
    Location location = tokens.items[0].location;
    compilation->rendering =
        (Rendering){.arena = compilation->scratch, .trees = compilation->arena};
    compilation->dimensions = (Vec){0};
    Expr *test = compile_as_test(compilation, tokens, column->type);
    if (!test)
        render_locate(&compilation->rendering, location, compilation->error);
    Expr *value = test ? with_checks(compilation, test, column->type, location) : NULL;
    arena_free(compilation->scratch);
    return error_is_set(compilation->error) ? NULL : value;
}
