// Replaces shorthand syntax, and calls that describe the session, by simpler expressions.
#include "sql/dialect/typing/expand.h"

#include "base/text.h"
#include "sql/dialect/common/constant.h"
#include "sql/dialect/typing/literal.h"
#include "sql/dialect/typing/oids.h"
#include "sql/tree/copy.h"
#include "sql/tree/make.h"
#include "sql/tree/walk.h"

#include <ctype.h>

static Expr *session_value(Translation *t, const char *name, const char *type) {
    const char *value = map_get(t->settings, text_lower(t->arena, name));
    if (!value)
        error_set(t->error, "42704", "unrecognized configuration parameter \"%s\"", name);
    return make_cast_builtin(t->arena, make_string(t->arena, value ? value : ""), type);
}

// What a keyword stands for, or NULL.
static Expr *expand_keyword(Translation *t, const char *word) {
    Expr *now = make_call(t->arena, "now", (Vec){0});
    if (text_starts_with(word, "CURRENT_TIMESTAMP"))
        return now;
    if (text_starts_with(word, "LOCALTIMESTAMP"))
        return make_cast_builtin(t->arena, now, "timestamp");
    if (text_equal(word, "CURRENT_DATE"))
        return make_cast_builtin(t->arena, now, "date");
    if (text_equal(word, "CURRENT_CATALOG"))
        return make_call(t->arena, "current_database", (Vec){0});
    if (text_equal(word, "CURRENT_SCHEMA"))
        return make_call(t->arena, "current_schema", (Vec){0});
    if (t->settings && text_among(word, "CURRENT_USER SESSION_USER CURRENT_ROLE USER"))
        return session_value(t, "session_authorization", "text");
    return NULL;
}

Expr *expand_call(Translation *t, Expr *expr) {
    const char *last =
        expr->args.count ? constant_text(tree_arg(expr, expr->args.count - 1)) : NULL;
    if (dialect_can(t->dialect, ABILITY_NATIVE))
        return NULL;
    if (text_equal(expr->text, "current_setting") && last)
        return session_value(t, last, "text");
    if (text_among(expr->text, "version current_database current_schema pg_backend_pid"))
        return session_value(t, arena_printf(t->arena, "%s()", expr->text), expr->type->name);
    if (text_equal(expr->text, "pg_get_userbyid"))
        return session_value(t, "session_authorization", "text");
    if (text_equal(expr->text, "pg_table_is_visible"))
        return make_op(t->arena, tree_arg(expr, 0), "<", make_integer(t->arena, OIDS_OFF_PATH));
    if (text_equal(expr->text, "to_regtype") && last) {
        const TypeOid *known = oids_by_name(last);
        return make_cast(t->arena, known ? make_integer(t->arena, known->oid) : make_null(t->arena),
                         expr->type);
    }
    if (text_equal(expr->text, "round") && expr->args.count == 2 && last && isdigit(*last)) {
        Type *type = ARENA_NEW(t->arena, Type);
        *type = *expr->type;
        type->modifiers = VEC_OF(t->arena, "38", last);
        return make_cast(t->arena, tree_arg(expr, 0), type);
    }
    return NULL;
}

// ---- Forms that are said with others

// Copies an expression that will be evaluated more than once, and refuses a volatile one.
static Expr *second_copy(Translation *t, const Expr *expr) {
    if (walk_is_volatile(expr))
        dialect_refuse(t, "a volatile value that would be evaluated twice");
    return copy_expr(t->arena, expr);
}

static Expr *expand_between(Translation *t, Expr *expr) {
    Arena *arena = t->arena;
    Expr *result = NULL;
    for (int low = 1; low <= 1 + expr->symmetric; low++) {
        Expr *least = tree_arg(expr, low), *most = tree_arg(expr, 3 - low);
        Expr *above = make_op(arena, second_copy(t, tree_arg(expr, 0)),
                              ">=", low == 1 ? least : second_copy(t, least));
        Expr *below = make_op(arena, second_copy(t, tree_arg(expr, 0)),
                              "<=", low == 1 ? most : second_copy(t, most));
        result = make_or(arena, result, make_and(arena, above, below));
    }
    return expr->negated ? make_not(arena, result) : result;
}

// Compares two rows field by field, from the field `first` on.
static Expr *compare_rows(Translation *t, const char *op, Vec left, Vec right, int first) {
    Expr *a = left.items[first], *b = right.items[first];
    if (first == left.count - 1)
        return make_op(t->arena, a, op, b);
    Expr *rest = compare_rows(t, op, left, right, first + 1);
    if (text_equal(op, "="))
        return make_and(t->arena, make_op(t->arena, a, op, b), rest);
    if (text_equal(op, "<>"))
        return make_or(t->arena, make_op(t->arena, a, op, b), rest);
    Expr *tie = make_op(t->arena, second_copy(t, a), "=", second_copy(t, b));
    return make_or(t->arena, make_op(t->arena, a, op[0] == '<' ? "<" : ">", b),
                   make_and(t->arena, tie, rest));
}

static bool are_rows(const Expr *expr) {
    if (expr->args.count < 2)
        return false;
    VEC_EACH (Expr, arg, expr->args)
        if (arg->kind != EXPR_ROW || !arg->args.count ||
            arg->args.count != tree_arg(expr, 0)->args.count)
            return false;
    return true;
}

// Builds `left op item` for each item, joined by AND if `all` is set, and otherwise by OR.
static Expr *compare_each(Translation *t, Expr *left, const char *op, Vec items, bool all) {
    if (!items.count)
        return make_bool(t->arena, all);
    Vec tests = {0};
    VEC_EACH (Expr, item, items)
        vec_push(t->arena, &tests, make_op(t->arena, second_copy(t, left), op, item));
    return make_expr(t->arena, all ? EXPR_AND : EXPR_OR, tests);
}

static bool array_items(Translation *t, const Expr *array, Vec *items) {
    const Expr *value = constant_without_casts(array);
    Vec texts = {0};
    if (value->kind == EXPR_ARRAY)
        *items = value->args;
    else if (value->kind == EXPR_NULL)
        vec_push(t->arena, items, make_null(t->arena));
    else if (value->kind != EXPR_STRING || !literal_array(t->arena, value->text, &texts))
        return false;
    VEC_EACH (const char, text, texts)
        vec_push(t->arena, items, text ? make_string(t->arena, text) : make_null(t->arena));
    for (int i = 0; array->kind == EXPR_CAST && i < items->count; i++)
        items->items[i] =
            make_cast(t->arena, items->items[i], type_element_of(t->arena, array->type));
    return true;
}

static Expr *expand_quantified(Translation *t, Expr *expr) {
    Vec items = {0};
    if (!array_items(t, tree_arg(expr, 1), &items))
        return NULL;
    if (!items.count || !text_equal(expr->text, expr->all ? "<>" : "="))
        return compare_each(t, tree_arg(expr, 0), expr->text, items, expr->all);
    vec_insert(t->arena, &items, 0, tree_arg(expr, 0));
    Expr *list = make_expr(t->arena, EXPR_IN, items);
    list->negated = expr->all;
    return list;
}

static Expr *expand_simple_case(Translation *t, Expr *expr) {
    Expr *operand = tree_arg(expr, 0);
    vec_remove(&expr->args, 0);
    for (int i = 0; i + 1 < expr->args.count; i += 2)
        expr->args.items[i] = make_op(t->arena, second_copy(t, operand), "=", tree_arg(expr, i));
    expr->simple = false;
    return expr;
}

// Replaces casts to oid and regtype, which the engines lack. Drivers look up a type's name with
// oid::regtype::text, which becomes a CASE over the known types.
static Expr *expand_cast(Translation *t, Expr *cast) {
    Expr *operand = tree_arg(cast, 0);
    if (dialect_can(t->dialect, ABILITY_NATIVE))
        return NULL;
    if (type_is(cast->type, "oid"))
        return make_cast_builtin(t->arena, operand, "int4");
    if (!type_is(cast->type, "text") || operand->kind != EXPR_CAST ||
        !type_is(operand->type, "regtype"))
        return NULL;
    Expr *name = make_expr(t->arena, EXPR_CASE, VEC_OF(t->arena, tree_arg(operand, 0)));
    name->simple = true;
    for (const TypeOid *type = oids_table; type->name; type++)
        vec_extend(t->arena, &name->args,
                   VEC_OF(t->arena, make_integer(t->arena, type->oid),
                          make_string(t->arena, type->sql_name)));
    vec_push(t->arena, &name->args, make_null(t->arena));
    return name;
}

static Expr *count_nulls(Translation *t, const Expr *call) {
    const char *test = text_equal(call->text, "num_nulls") ? "NULL" : "NOT NULL";
    Expr *sum = NULL;
    VEC_EACH (Expr, arg, call->args) {
        Expr *one = make_case(t->arena, make_is(t->arena, arg, test), make_integer(t->arena, 1),
                              make_integer(t->arena, 0));
        sum = sum ? make_op(t->arena, sum, "+", one) : one;
    }
    return sum;
}

// Turns (array_agg(x))[i] into a call. Such an array has one dimension, which starts at 1.
static Expr *expand_subscript(Translation *t, const Expr *expr) {
    const Expr *array = tree_arg(expr, 0);
    if (dialect_can(t->dialect, ABILITY_NATIVE) || expr->args.count != 2 ||
        array->kind != EXPR_CALL || !text_equal(array->text, "array_agg"))
        return NULL;
    return make_call(t->arena, "array_item", expr->args);
}

Expr *expand_form(Translation *t, Expr *expr) {
    switch (expr->kind) {
    case EXPR_KEYWORD:
        return expand_keyword(t, expr->text);
    case EXPR_CAST:
        return expand_cast(t, expr);
    case EXPR_CALL:
        return text_among(expr->text, "num_nulls num_nonnulls") && !expr->variadic
                   ? count_nulls(t, expr)
                   : NULL;
    case EXPR_SUBSCRIPT:
        return expand_subscript(t, expr);
    case EXPR_BETWEEN:
        return expand_between(t, expr);
    case EXPR_QUANTIFIED:
        return expand_quantified(t, expr);
    case EXPR_CASE:
        return expr->simple ? expand_simple_case(t, expr) : NULL;
    case EXPR_OP:
        if (!are_rows(expr) || !text_among(expr->text, "= <> < <= > >="))
            return NULL;
        return compare_rows(t, expr->text, tree_arg(expr, 0)->args, tree_arg(expr, 1)->args, 0);
    case EXPR_IN:
        if (!are_rows(expr))
            return NULL;
        Vec rest = {expr->args.items + 1, expr->args.count - 1, 0};
        return compare_each(t, tree_arg(expr, 0), expr->negated ? "<>" : "=", rest, expr->negated);
    case EXPR_COLLATE: // text is always compared by code point
        return text_among(expr->text, "C POSIX default") ? tree_arg(expr, 0) : NULL;
    default:
        return NULL;
    }
}
