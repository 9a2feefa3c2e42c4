// Types expressions: it chooses overloads, finds common types, and adds the casts that they need.
#include "sql/dialect/typing/typing.h"

#include "base/text.h"
#include "sql/dialect/common/constant.h"
#include "sql/dialect/typing/expand.h"
#include "sql/dialect/typing/routines.h"
#include "sql/tree/make.h"

#include <errno.h>
#include <stdint.h>
#include <stdlib.h>

static Expr **arg_place(Expr *expr, int index) {
    return (Expr **)&expr->args.items[index];
}

static void set_type(Translation *t, Expr *expr, const char *name) {
    expr->type = type_builtin(t->arena, name);
}

// ---- Conversions

// Wraps an expression in a cast unless it has the type already. A parameter without a type takes
// this one instead.
static void convert(Translation *t, Expr **place, const Type *type) {
    Expr *expr = *place;
    if (expr->kind == EXPR_PARAM && !expr->type) {
        expr->type = t->parameter_types.items[expr->index - 1] =
            (void *)type_without_modifiers(t->arena, type);
    } else if (!text_equal(routines_type_name(expr->type), routines_type_name(type))) {
        *place = make_cast(t->arena, expr, type);
    }
}

void typing_coerce(Translation *t, Expr **place, const Type *type, const char *context) {
    const char *from = routines_type_name((*place)->type), *to = routines_type_name(type);
    if (!from || text_equal(from, to) || routines_is_implicit(from, to)) {
        convert(t, place, type);
        return;
    }
    error_set(t->error, "42804", "argument of %s must be type %s, not type %s", context, to, from);
    error_at(t->error, (*place)->position);
}

const Type *typing_unify(Translation *t, Vec places, const char *context) {
    const Type *common = NULL;
    VEC_EACH (Expr *, place, places) {
        const char *so_far = routines_type_name(common), *next = routines_type_name((*place)->type);
        if (!next)
            continue;
        if (!so_far || routines_is_implicit(so_far, next))
            common = (*place)->type;
        else if (!text_equal(so_far, next) && !routines_is_implicit(next, so_far))
            error_set(t->error, "42804", "%s types %s and %s cannot be matched", context, so_far,
                      next);
    }
    common = common ? type_without_modifiers(t->arena, common) : type_builtin(t->arena, "text");
    VEC_EACH (Expr *, place, places)
        convert(t, place, common);
    return common;
}

static const Type *unify_args(Translation *t, Expr *expr, const char *context) {
    Vec places = {0};
    for (int i = 0; i < expr->args.count; i++)
        vec_push(t->arena, &places, arg_place(expr, i));
    return typing_unify(t, places, context);
}

// ---- Leaves

static void type_number(Translation *t, Expr *expr) {
    char *end;
    errno = 0;
    long long value = strtoll(expr->text, &end, 10);
    if (*end || errno)
        set_type(t, expr, "numeric");
    else
        set_type(t, expr, value <= INT32_MAX ? "int4" : "int8");
}

static void type_parameter(Translation *t, Expr *expr) {
    if (expr->index < 1 || expr->index > UINT16_MAX) {
        error_set(t->error, "42P02", "there is no parameter $%d", expr->index);
        return;
    }
    while (t->parameter_types.count < expr->index)
        vec_push(t->arena, &t->parameter_types, NULL);
    expr->type = t->parameter_types.items[expr->index - 1];
}

static void type_column(Translation *t, Expr *expr) {
    const Range *range = expr->range;
    if (expr->index == COLUMN_WHOLE_ROW)
        dialect_refuse(t, "a whole row as a value");
    else if (text_equal(expr->text, "ctid") && expr->index == COLUMN_SYSTEM &&
             t->dialect->id == DIALECT_DUCKDB && tree_find_column(range->relation, "rowid") < 0)
        // DuckDB's rowid, by which a checked write finds its rows again.
        set_type(t, expr, "int8");
    else if (expr->index == COLUMN_SYSTEM)
        dialect_refuse(t, "the system column %s", expr->text);
    else if (tree_range_query(range))
        expr->type = typing_target_type(tree_range_query(range), expr->index);
    else if (range->kind == RANGE_FUNCTION)
        expr->type = ((RangeCall *)range->calls.items[0])->call->type;
    else
        expr->type = tree_column(range, expr->index)->type;
}

// ---- Calls and operators

static void refuse_call(Translation *t, const Expr *expr) {
    Buf types = {0};
    VEC_EACH (Expr, arg, expr->args)
        buf_printf(&types, "%s%s", arg_at ? ", " : "",
                   arg->type ? routines_type_name(arg->type) : "unknown");
    dialect_refuse(t, "the %s %s(%s)", expr->kind == EXPR_OP ? "operator" : "function", expr->text,
                   buf_text(&types));
    error_at(t->error, expr->position);
    buf_free(&types);
}

void typing_keys(Translation *t, Vec exprs) {
    for (int i = 0; i < exprs.count; i++) {
        typing_expr(t, (Expr **)&exprs.items[i]);
        typing_unify(t, VEC_OF(t->arena, &exprs.items[i]), "");
    }
}

static void type_call_clauses(Translation *t, Expr *call) {
    if (call->filter) {
        typing_expr(t, &call->filter);
        typing_coerce(t, &call->filter, type_builtin(t->arena, "bool"), "FILTER");
    }
    typing_keys(t, call->order);
    if (!call->window)
        return;
    typing_keys(t, call->window->partition);
    typing_keys(t, call->window->order);
    typing_expr(t, &call->window->start_offset);
    typing_expr(t, &call->window->end_offset);
}

static bool collects_in_own_order(const Expr *call) {
    const Expr *sort = call->order.count == 1 ? call->order.items[0] : NULL;
    if (!sort || !call->args.count || call->distinct || call->window || sort->descending ||
        sort->text || !tree_equal(tree_arg(sort, 0), tree_arg(call, 0)))
        return false;
    if (text_equal(call->text, "array_agg"))
        return sort->nulls != NULLS_FIRST && !call->filter;
    return text_equal(call->text, "string_agg") && call->args.count == 2 &&
           constant_is_literal(tree_arg(call, 1));
}

// Puts a call in the form that routines_table.c lists. generate_series gets its default step, and
// the key of WITHIN GROUP becomes the last argument. DataFusion allows the aggregates of a block
// only one ORDER BY, so a string_agg or array_agg that can do without it does.
static void complete_arguments(Translation *t, Expr *call) {
    if (text_equal(call->text, "generate_series") && call->args.count == 2)
        vec_push(t->arena, &call->args, make_integer(t->arena, 1));
    if (t->dialect->id == DIALECT_DATAFUSION && collects_in_own_order(call)) {
        call->text = arena_printf(t->arena, "sorted_%s", call->text);
        call->order = (Vec){0};
    }
    if (!call->within_group || !call->order.count)
        return;
    Expr *sort = call->order.items[0];
    if (call->order.count > 1 || sort->descending || sort->text)
        dialect_refuse(t, "WITHIN GROUP with other than one ascending key");
    vec_push(t->arena, &call->args, tree_arg(sort, 0));
    call->order = (Vec){0};
}

static void type_call(Translation *t, Expr **place) {
    Expr *expr = *place;
    Overload overload;
    if ((expr->schema && !text_equal(expr->schema, "pg_catalog")) || expr->variadic ||
        !routines_resolve(t->arena, expr->text, expr->args, &overload)) {
        refuse_call(t, expr);
        return;
    }
    SpellingKind kind = overload.spelling->kind;
    if (kind == SPELLING_WINDOW && !expr->window)
        error_set(t->error, "42809", "window function %s requires an OVER clause", expr->text);
    if (kind < SPELLING_AGGREGATE && (expr->window || expr->distinct || expr->filter))
        error_set(t->error, "42809", "%s is not an aggregate function", expr->text);
    for (int i = 0; i < expr->args.count; i++)
        if (!text_equal(overload.arguments.items[i], "array"))
            convert(t, arg_place(expr, i), type_builtin(t->arena, overload.arguments.items[i]));
    expr->type = overload.result;
    type_call_clauses(t, expr);
    Expr *expanded = expand_call(t, expr);
    if (expanded) {
        *place = expanded;
        typing_expr(t, place);
    }
}

// ---- The rest

static void type_conditions(Translation *t, Expr *expr, const char *context) {
    set_type(t, expr, "bool");
    for (int i = 0; i < expr->args.count; i++)
        typing_coerce(t, arg_place(expr, i), expr->type, context);
}

static void type_case(Translation *t, Expr *expr) {
    Vec results = {0};
    for (int i = 0; i < expr->args.count; i++) {
        if (i % 2 || i == expr->args.count - 1)
            vec_push(t->arena, &results, arg_place(expr, i));
        else
            typing_coerce(t, arg_place(expr, i), type_builtin(t->arena, "bool"), "CASE/WHEN");
    }
    expr->type = typing_unify(t, results, "CASE");
}

static void type_cast(Translation *t, Expr *expr) {
    Expr *operand = tree_arg(expr, 0);
    if (!dialect_type_name(t->arena, t->dialect, expr->type) && !type_is(expr->type, "interval"))
        dialect_refuse(t, "the type %s%s", expr->type->name, expr->type->array ? "[]" : "");
    else if (operand->kind == EXPR_PARAM && !operand->type)
        convert(t, arg_place(expr, 0), expr->type);
}

// Types `x = ANY ($1)`. expand.h has already replaced ANY and ALL over a constant array, and will
// replace this one once the parameter's value is known.
static void type_quantified(Translation *t, Expr *expr) {
    const Type *left = typing_unify(t, VEC_OF(t->arena, arg_place(expr, 0)), "");
    if (constant_without_casts(tree_arg(expr, 1))->kind != EXPR_PARAM ||
        !text_among(expr->text, "= <>"))
        dialect_refuse(t, "ANY or ALL over an array that is not a constant");
    convert(t, arg_place(expr, 1), type_array_of(t->arena, left));
    set_type(t, expr, "bool");
}

static void type_subquery(Translation *t, Expr *expr) {
    Query *query = expr->query;
    typing_query(t, query);
    set_type(t, expr, "bool");
    if (expr->sublink == SUBLINK_EXISTS || error_is_set(t->error))
        return;
    Vec left = expr->args;
    if (left.count && tree_arg(expr, 0)->kind == EXPR_ROW)
        left = tree_arg(expr, 0)->args;
    if (expr->sublink == SUBLINK_ARRAY)
        dialect_refuse(t, "ARRAY(subquery)");
    else if (query->targets.count != (left.count ? left.count : 1))
        error_set(t->error, SQLSTATE_SYNTAX, "subquery has the wrong number of columns");
    else if (expr->sublink == SUBLINK_SCALAR)
        expr->type = typing_target_type(query, 0);
    else if (!text_among(expr->text, "= <> < <= > >="))
        dialect_refuse(t, "the operator %s before a subquery", expr->text);
    for (int i = 0; i < left.count && !error_is_set(t->error); i++) {
        Expr *right = make_cast(t->arena, make_null(t->arena), typing_target_type(query, i));
        typing_expr(t, (Expr **)&left.items[i]);
        typing_unify(t, VEC_OF(t->arena, &left.items[i], &right), "IN");
    }
}

static void type_is_test(Translation *t, Expr *expr) {
    if (text_equal(expr->text, "NULL") || text_equal(expr->text, "NOT NULL")) {
        unify_args(t, expr, "IS");
        set_type(t, expr, "bool");
    } else {
        type_conditions(t, expr, "IS");
    }
}

static void type_node(Translation *t, Expr **place) {
    Expr *expr = *place;
    switch (expr->kind) {
    case EXPR_NULL:
    case EXPR_STRING:
    case EXPR_DEFAULT:
        expr->type = NULL;
        break;
    case EXPR_BOOL:
    case EXPR_AND:
    case EXPR_OR:
    case EXPR_NOT:
        type_conditions(t, expr, "AND, OR or NOT");
        break;
    case EXPR_NUMBER:
        type_number(t, expr);
        break;
    case EXPR_PARAM:
        type_parameter(t, expr);
        break;
    case EXPR_COLUMN:
        type_column(t, expr);
        break;
    case EXPR_OP:
    case EXPR_CALL:
        type_call(t, place);
        break;
    case EXPR_QUANTIFIED:
        type_quantified(t, expr);
        break;
    case EXPR_IS:
        type_is_test(t, expr);
        break;
    case EXPR_DISTINCT:
    case EXPR_IN:
        unify_args(t, expr, "compared");
        set_type(t, expr, "bool");
        break;
    case EXPR_CASE:
        type_case(t, expr);
        break;
    case EXPR_CAST:
        type_cast(t, expr);
        break;
    case EXPR_FORM:
        expr->type = text_equal(expr->text, "GROUPING") ? type_builtin(t->arena, "int4")
                                                        : unify_args(t, expr, expr->text);
        break;
    case EXPR_SORT:
        if (expr->text)
            dialect_refuse(t, "ORDER BY ... USING");
        expr->type = unify_args(t, expr, "");
        break;
    case EXPR_OUTPUT: // nothing reads the type of these two
    case EXPR_GROUPING_SET:
        set_type(t, expr, "text");
        break;
    case EXPR_KEYWORD:
        if (!text_among(expr->text, "CURRENT_USER SESSION_USER"))
            dialect_refuse(t, "%s", expr->text);
        set_type(t, expr, "text");
        break;
    default:
        dialect_refuse(t, "%s",
                       expr->kind == EXPR_COLLATE
                           ? "COLLATE"
                           : "an array, row, bit string, named argument or XML value");
        error_at(t->error, expr->position);
    }
}

void typing_expr(Translation *t, Expr **place) {
    if (!*place || error_is_set(t->error))
        return;
    for (Expr *expanded; (expanded = expand_form(t, *place));)
        *place = expanded;
    Expr *expr = *place;
    if (expr->kind == EXPR_SUBQUERY) {
        type_subquery(t, expr);
        return;
    }
    if (expr->kind == EXPR_CALL)
        complete_arguments(t, expr);
    for (int i = 0; i < expr->args.count; i++)
        typing_expr(t, arg_place(expr, i));
    if (!error_is_set(t->error))
        type_node(t, place);
}
