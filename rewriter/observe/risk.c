#include "rewriter/observe/risk.h"

#include "base/text.h"
#include "rewriter/enforce/common/constraint.h"
#include "rewriter/enforce/prepare/infallible.h"
#include "rewriter/enforce/prepare/leakproof.h"
#include "rewriter/enforce/prepare/parameters.h"
#include "rewriter/observe/results.h"

#include <stdlib.h>
#include <string.h>

// Built-in functions, with the types of the first argument for which they always have a result.
// NULL stands for any type. A sum of floats can overflow, but tame.h takes it in numeric.
static const struct {
    const char *names, *types;
} TOTAL_FUNCTIONS[] = {
    {"count num_nulls num_nonnulls concat concat_ws now transaction_timestamp "
     "statement_timestamp current_database",
     NULL},
    {"min max", EXACT " float4 float8 " STRINGS " " TIMES},
    {"bool_and bool_or every", "bool"},
    {"bit_and bit_or", INTEGERS},
    {"sum avg stddev stddev_pop stddev_samp variance var_pop var_samp", EXACT},
    {"lower upper initcap length char_length character_length octet_length btrim ltrim rtrim "
     "left right reverse translate md5",
     STRINGS},
    {"abs sign round trunc floor ceil ceiling", "numeric float4 float8"},
    {"jsonb_typeof", "jsonb"},
    {"isfinite", "date timestamp timestamptz"},
};

enum {
    // Counts and sums of small integers stay far enough below 2^63 to be multiplied by this.
    GREATEST_FACTOR = 10000,
};

typedef struct Check {
    Enforcer *e;
    const Policy *policy; // NULL for a query of the client's
    const Vec *output;
    const char *risk;
} Check;

// ---- Types

static bool is_output(const Expr *expr, const void *policy) {
    return policy && expr->kind == EXPR_COLUMN && expr->range == ((const Policy *)policy)->output;
}

static const Type *type_of(const Check *check, const Expr *expr) {
    if (!is_output(expr, check->policy))
        return results_type(check->e->arena, expr);
    Vec output = check->output ? *check->output : (Vec){0};
    VEC_EACH (const Column, column, output)
        if (text_equal(column->name, tree_column_name(expr->range, expr->index)))
            return column->type;
    return NULL;
}

typedef struct Collated {
    Enforcer *e;
    OperandType value;
} Collated;

// A string that is computed from a column takes its collation.
static WalkStep take_collation(Expr **place, void *data) {
    Collated *collated = data;
    const Expr *expr = *place;
    if (expr->kind != EXPR_COLUMN || !expr->range->relation || expr->index < 0)
        return WALK_INTO;
    const char *own =
        operands_of_column(collated->e, tree_column(expr->range, expr->index)).collation;
    const char **found = &collated->value.collation;
    if (own)
        *found = !*found || text_equal(*found, own) ? own : COLLATION_UNKNOWN;
    return WALK_INTO;
}

static OperandType operand_of(const Check *check, const Expr *expr) {
    while (expr->kind == EXPR_SOLE)
        expr = tree_arg(expr, 0);
    if (expr->kind == EXPR_PARAM)
        return parameters_type(check->e, expr);
    if (tree_is_untyped(expr))
        return (OperandType){.kind = OPERAND_UNTYPED};
    const Type *type = type_of(check, expr);
    if (tree_is_constant(expr) && type_is(type, EXACT))
        return (OperandType){OPERAND_CONSTANT, type, NULL};
    if (expr->kind == EXPR_COLUMN && expr->range->relation && expr->index >= 0)
        return operands_of_column(check->e, tree_column(expr->range, expr->index));
    Collated collated = {check->e, operands_of_type(check->e, type)};
    if (type_is(type, STRINGS))
        walk_expr(&(Walker){.expr = take_collation, .data = &collated}, (Expr **)&expr);
    return collated.value;
}

// Whether the backend has yet to see that the expression fits its place. It checks a constraint
// when that is loaded, but cannot know the types of _OUTPUT_.
static bool is_unchecked(const Check *check, const Expr *expr) {
    return walk_any(expr, is_output, check->policy);
}

static bool is_text(const Check *check, const Expr *expr) {
    return tree_is_untyped(expr) || type_is(type_of(check, expr), STRINGS);
}

// Whether it is an untyped string that `other` may be unable to take as one of its values.
static bool may_misread(const Check *check, const Expr *string, const Expr *other) {
    return string->kind == EXPR_STRING && is_unchecked(check, other) && !is_text(check, other);
}

// ---- Operators

// The value of a number as written, or else 0.
static double number_of(const Expr *expr) {
    if (expr->kind != EXPR_NUMBER)
        return 0;
    if (expr->literal)
        expr->literal->pinned = true;
    return strtod(expr->text, NULL);
}

static bool compares_safely(const Check *check, const Expr *expr, const char *name,
                            const Expr *left, const Expr *right) {
    OperandType a = operand_of(check, left), b = operand_of(check, right);
    if (expr->kind == EXPR_QUANTIFIED)
        b = operands_element(check->e, b);
    if (may_misread(check, left, right) || may_misread(check, right, left) ||
        (is_unchecked(check, expr) && (a.kind == OPERAND_ANY_TYPE || b.kind == OPERAND_ANY_TYPE)))
        return false;
    return operands_compare(check->e, expr->schema, name, a, b);
}

static bool compares_with_each(const Check *check, const Expr *expr, const char *name, int step) {
    for (int i = 1; i < expr->args.count - (step > 1); i += step)
        if (!compares_safely(check, expr, name, tree_arg(expr, 0), tree_arg(expr, i)))
            return false;
    return true;
}

// A pattern that ends in its escape character fails, once a value has matched that far.
static bool matches_safely(const Check *check, const Expr *expr) {
    const Expr *pattern = tree_arg(expr, 1);
    if (pattern->literal)
        pattern->literal->pinned = true;
    return expr->kind == EXPR_OP && pattern->kind == EXPR_STRING &&
           (!pattern->text[0] || pattern->text[strlen(pattern->text) - 1] != '\\') &&
           compares_safely(check, expr, "~~", tree_arg(expr, 0), pattern);
}

// Whether it is an int8 that is far from overflowing: a count, a sum of smaller integers, or
// arithmetic on those. Each operator is checked by itself.
static bool has_room(const Check *check, const Expr *expr) {
    if (expr->kind == EXPR_OP)
        return expr->args.count == 2 && !text_equal(expr->text, "*") &&
               (has_room(check, tree_arg(expr, 0)) || has_room(check, tree_arg(expr, 1)));
    return constraint_is_call(expr, "count") ||
           (constraint_is_call(expr, "sum") && type_is(type_of(check, expr), "int8"));
}

static bool is_small(const Check *check, const Expr *expr, bool multiplies) {
    if (multiplies)
        return expr->kind == EXPR_NUMBER && number_of(expr) <= GREATEST_FACTOR;
    return has_room(check, expr) || type_is(type_of(check, expr), "int2 int4");
}

static bool is_zero(const Expr *expr) {
    return expr->kind == EXPR_NUMBER && number_of(expr) == 0;
}

// In a constraint, NULLIF(x, 0) has become CASE WHEN x = 0 THEN NULL ELSE x END.
static bool is_nonzero(const Expr *divisor) {
    if (divisor->kind == EXPR_FORM && text_equal(divisor->text, "NULLIF"))
        return is_zero(tree_arg(divisor, 1));
    if (divisor->kind == EXPR_CASE && !divisor->simple && divisor->args.count == 3) {
        const Expr *test = tree_arg(divisor, 0);
        return test->kind == EXPR_OP && text_equal(test->text, "=") && is_zero(tree_arg(test, 1)) &&
               tree_arg(divisor, 1)->kind == EXPR_NULL &&
               tree_equal(tree_arg(test, 0), tree_arg(divisor, 2));
    }
    return number_of(divisor) > 0;
}

static bool computes_safely(const Check *check, const Expr *expr) {
    const Expr *left = tree_arg(expr, 0), *right = tree_arg(expr, expr->args.count - 1);
    const Type *a = type_of(check, left), *b = type_of(check, results_past_nullif(right));
    bool in_numeric = type_is(a, "numeric") || type_is(b, "numeric");
    if (!type_is(a, EXACT) || !type_is(b, EXACT))
        return false;
    // The least integer divided by -1 overflows too.
    if (text_among(expr->text, "/ %"))
        return is_nonzero(right) &&
               (in_numeric || right->kind == EXPR_NUMBER || has_room(check, left) ||
                has_room(check, results_past_nullif(right)));
    bool multiplies = text_equal(expr->text, "*");
    return in_numeric || (has_room(check, left) && is_small(check, right, multiplies)) ||
           (has_room(check, right) && is_small(check, left, multiplies));
}

static bool is_safe_operator(const Check *check, const Expr *expr) {
    const char *name = expr->text;
    bool binary = expr->args.count == 2;
    if (binary && infallible_is_comparison(name))
        return compares_safely(check, expr, name, tree_arg(expr, 0), tree_arg(expr, 1));
    if (expr->schema && !text_equal(expr->schema, "pg_catalog"))
        return false;
    if (binary && text_among(name, "~~ !~~ ~~* !~~*"))
        return matches_safely(check, expr);
    if (expr->kind == EXPR_QUANTIFIED)
        return false;
    if (text_among(name, "+ - * / %"))
        return computes_safely(check, expr);
    if (text_equal(name, "||"))
        return is_text(check, tree_arg(expr, 0)) && is_text(check, tree_arg(expr, 1));
    return text_among(name, "-> ->> #> #>> ? ?| ?& @> <@") && !is_unchecked(check, expr) &&
           type_is(type_of(check, tree_arg(expr, 0)), "jsonb");
}

// ---- Calls and casts

// A search fails under a collation that is not deterministic, as LIKE does.
static bool searches_safely(const Check *check, const Expr *call) {
    VEC_EACH (const Expr, arg, call->args)
        if (arg->kind != EXPR_NUMBER && !tree_is_untyped(arg) &&
            !compares_safely(check, &(Expr){.kind = EXPR_OP}, "~~", arg, tree_arg(call, 0)))
            return false;
    return call->args.count >= 2 && is_text(check, tree_arg(call, 0));
}

static bool are_positive(const Expr *call, int first) {
    for (int i = first; i < call->args.count; i++)
        if (number_of(tree_arg(call, i)) <= 0)
            return false;
    return call->args.count > first;
}

static bool extracts_safely(const Check *check, const Expr *call) {
    const Expr *field = tree_arg(call, 0);
    return check->policy && field->kind == EXPR_STRING &&
           text_among(field->text, "year quarter month week day dow isodow doy") &&
           type_is(type_of(check, tree_arg(call, 1)), "date timestamp");
}

static bool is_safe_call(const Check *check, const Expr *call) {
    if (results_is_builtin(call, "position strpos starts_with replace split_part"))
        return searches_safely(check, call) &&
               (!text_equal(call->text, "split_part") || are_positive(call, 2));
    if (results_is_builtin(call, "substr substring"))
        return are_positive(call, 1) && is_text(check, tree_arg(call, 0));
    if (results_is_builtin(call, "extract") && call->args.count == 2)
        return extracts_safely(check, call);
    if (results_is_builtin(call, "current_setting")) // an unknown name is an error without `true`
        return call->args.count == 2 && tree_arg(call, 1)->kind == EXPR_BOOL &&
               text_equal(tree_arg(call, 1)->text, "true") &&
               tree_arg(call, 0)->kind == EXPR_STRING && check->policy &&
               strchr(tree_arg(call, 0)->text, '.');
    for (size_t i = 0; i < COUNT_OF(TOTAL_FUNCTIONS); i++) {
        const char *types = TOTAL_FUNCTIONS[i].types;
        if (!results_is_builtin(call, TOTAL_FUNCTIONS[i].names))
            continue;
        const Expr *first = call->args.count ? tree_arg(call, 0) : NULL;
        const Type *type = first ? type_of(check, first) : NULL;
        if (!types)
            return !call->distinct || !first || !is_unchecked(check, first) ||
                   (type && type->ordered);
        return first && (type_is(type, types) || tree_is_untyped(first));
    }
    return false;
}

static bool is_safe_cast(const Check *check, const Expr *cast) {
    const Expr *value = tree_arg(cast, 0);
    if (!cast->type->base && type_is(cast->type, "text varchar"))
        return true;
    return operands_cast(check->e, operand_of(check, value), cast->type).kind != OPERAND_MAY_FAIL;
}

static bool varies(const Expr *expr, const void *unused) {
    (void)unused;
    return !tree_is_constant(expr) && expr->kind != EXPR_KEYWORD && expr->kind != EXPR_CAST &&
           expr->kind != EXPR_ARRAY && !constraint_is_call(expr, "now timezone") &&
           !(expr->kind == EXPR_OP && text_among(expr->text, "+ -"));
}

// Whether it is a number or an interval, such as '30 days', that keeps today's date in range.
static bool is_short_span(const Expr *span) {
    if (span->kind != EXPR_CAST)
        return span->kind == EXPR_NUMBER && number_of(span) <= GREATEST_FACTOR;
    const Expr *value = tree_arg(span, 0);
    if (value->kind != EXPR_STRING || !type_is(span->type, "interval"))
        return false;
    if (value->literal)
        value->literal->pinned = true;
    size_t digits = strspn(value->text, "0123456789");
    return digits <= 3 && value->text[digits] == ' ' &&
           text_among(value->text + digits + 1, "second seconds minute minutes hour hours day days "
                                                "week weeks month months year years");
}

// Whether it is a date such as now() - interval '1 day'. A policy's author is trusted to keep it in
// range.
static bool is_fixed_time(const Check *check, const Expr *expr) {
    const Expr *start = tree_arg(expr, 0);
    if (!type_is(type_of(check, start), TIMES))
        return false;
    if (check->policy)
        return !walk_any(expr, varies, NULL);
    return expr->kind == EXPR_OP && expr->args.count == 2 && text_among(expr->text, "+ -") &&
           (start->kind == EXPR_KEYWORD || results_is_builtin(start, "now")) &&
           is_short_span(tree_arg(expr, 1));
}

// ---- Subqueries

// Whether no two values of the key can equal the value, as two integers can equal one float.
static bool keeps_apart(const Check *check, const Column *key, const Expr *value) {
    OperandType given = operand_of(check, value);
    const Type *own = type_base(key->type);
    return given.kind == OPERAND_UNTYPED || (type_is(own, EXACT) && type_is(given.type, EXACT)) ||
           (type_is(own, "text varchar") && type_is(given.type, "text varchar name")) ||
           type_same(own, given.type);
}

static bool fixes_column(const Check *check, const Query *query, const Column *column) {
    Range *table = query->from.items[0];
    Vec conjuncts = {0}, own = VEC_OF(check->e->arena, table);
    tree_conjuncts(check->e->arena, query->where, &conjuncts);
    VEC_EACH (const Expr, test, conjuncts)
        for (int side = 0; test->kind == EXPR_OP && text_equal(test->text, "=") && side < 2;
             side++) {
            const Expr *key = tree_arg(test, side);
            if (key->kind == EXPR_COLUMN && key->range == table && key->index >= 0 &&
                tree_column(table, key->index) == column &&
                !walk_mentions(tree_arg(test, 1 - side), own) &&
                keeps_apart(check, column, tree_arg(test, 1 - side)))
                return true;
        }
    return false;
}

static bool has_one_row_at_most(const Check *check, const Query *query) {
    if (query->limit && number_of(query->limit) == 1 && !query->with_ties)
        return true;
    if (query->kind != QUERY_SELECT || query->group.count || query->from.count > 1)
        return false;
    if (query->aggregated || query->from.count == 0)
        return true;
    const Range *range = query->from.items[0];
    if (range->kind != RANGE_TABLE ||
        (range->relation->children.count && range->relation->kind != RELATION_PARTITIONED))
        return false;
    VEC_EACH (const Key, key, range->relation->keys) {
        bool fixed = true;
        VEC_EACH (const Column, column, key->columns)
            fixed &= fixes_column(check, query, column);
        if (fixed)
            return true;
    }
    return false;
}

static bool is_safe_subquery(const Check *check, const Expr *expr) {
    if (expr->sublink == SUBLINK_SCALAR)
        return has_one_row_at_most(check, expr->query);
    if (expr->sublink != SUBLINK_ANY && expr->sublink != SUBLINK_ALL)
        return expr->sublink == SUBLINK_EXISTS;
    const Expr *left = tree_arg(expr, 0);
    Range rows = {.kind = RANGE_QUERY, .query = expr->query};
    for (int i = 0; i < expr->query->targets.count; i++)
        if (left->kind == EXPR_ROW && i >= left->args.count)
            return false;
        else if (!compares_safely(check, expr, expr->text,
                                  left->kind == EXPR_ROW ? tree_arg(left, i) : left,
                                  make_column(check->e->arena, &rows, i)))
            return false;
    return true;
}

// ---- Any node

static bool are_conditions(const Check *check, const Expr *expr) {
    VEC_EACH (const Expr, arg, expr->args)
        if (is_output(arg, check->policy) && !type_is(type_of(check, arg), "bool"))
            return false;
    return true;
}

// Whether the values that the backend converts to one type are sure to have one.
static bool unites_safely(const Check *check, const Expr *expr) {
    VEC_EACH (const Expr, arg, expr->args)
        if (is_output(arg, check->policy))
            return false;
    return true;
}

// Whether this node cannot fail, if its operands do not.
static bool is_safe(const Check *check, const Expr *expr) {
    switch (expr->kind) {
    case EXPR_COLUMN:
        return !expr->range->relation || expr->index < 0 ||
               leakproof_condition(check->e, make_is(check->e->arena, (Expr *)expr, "NULL"));
    case EXPR_OP:
        return tree_is_constant(expr) || is_fixed_time(check, expr) ||
               is_safe_operator(check, expr);
    case EXPR_QUANTIFIED:
        return is_safe_operator(check, expr);
    case EXPR_DISTINCT:
    case EXPR_IN:
        return compares_with_each(check, expr, "=", 1);
    case EXPR_BETWEEN:
        return compares_with_each(check, expr, "<=", 1);
    case EXPR_CASE:
        return expr->simple ? compares_with_each(check, expr, "=", 2) : unites_safely(check, expr);
    case EXPR_FORM:
        return unites_safely(check, expr);
    case EXPR_IS:
        return strstr(expr->text, "NULL") || are_conditions(check, expr);
    case EXPR_AND:
    case EXPR_OR:
    case EXPR_NOT:
        return are_conditions(check, expr);
    case EXPR_CAST:
        return is_fixed_time(check, expr) || is_safe_cast(check, expr);
    case EXPR_CALL:
        return is_safe_call(check, expr);
    case EXPR_ARRAY:
        return !walk_has_kind(expr, EXPR_COLUMN);
    case EXPR_SUBQUERY:
        return is_safe_subquery(check, expr);
    case EXPR_SUPPLIED:
        return expr->supplied->lenient;
    default:
        return expr->kind <= EXPR_KEYWORD || expr->kind == EXPR_OUTPUT || expr->kind == EXPR_ROW ||
               expr->kind == EXPR_SORT || expr->kind == EXPR_COLLATE || expr->kind == EXPR_SINGLE ||
               expr->kind == EXPR_SOLE || expr->kind == EXPR_CLIENT_USER;
    }
}

static const char *describe(Arena *arena, const Expr *expr) {
    if (expr->kind == EXPR_OP || expr->kind == EXPR_QUANTIFIED)
        return arena_printf(arena, "the operator %s", expr->text);
    if (expr->kind == EXPR_CALL)
        return arena_printf(arena, "the function %s", expr->text);
    if (expr->kind == EXPR_CAST)
        return arena_printf(arena, "the cast to %s", expr->type->name);
    if (expr->kind == EXPR_SUPPLIED)
        return expr->supplied->kind == SUPPLY_CLAIM ? "converting a claim" : "reading the history";
    if (expr->kind == EXPR_COLUMN)
        return arena_printf(arena, "the column %s", tree_column_name(expr->range, expr->index));
    return expr->kind == EXPR_SUBQUERY ? "a subquery" : "an expression";
}

// What the compiler has added to a constraint cannot fail, apart from its checks of the session.
static WalkStep stop_at_risky_expr(Expr **place, void *data) {
    Check *check = data;
    const Expr *expr = *place;
    if (expr->kind == EXPR_STRING && text_starts_with(expr->text, POLICY_SESSION_MARKER)) {
        check->risk = "its check of the settings that _OUTPUT_ depends on";
        return WALK_STOP;
    }
    if (check->policy && expr->kind != EXPR_SUPPLIED &&
        (!expr->in_constraint || (!check->output && is_unchecked(check, expr))))
        return WALK_INTO;
    if (is_safe(check, expr))
        return WALK_INTO;
    check->risk = describe(check->e->arena, expr);
    return WALK_STOP;
}

static WalkStep stop_at_risky_range(Range **place, void *data) {
    Check *check = data;
    const Range *range = *place;
    if (check->policy && !range->in_constraint)
        return WALK_PAST;
    if (range->kind == RANGE_TABLE && (range->relation->kind == RELATION_VIEW ||
                                       range->relation->kind == RELATION_FOREIGN || range->sample))
        check->risk = arena_printf(check->e->arena, "reading %s", range->relation->name);
    return check->risk ? WALK_STOP : WALK_INTO;
}

static WalkStep stop_at_risky_query(Query *query, void *data) {
    Check *check = data;
    if ((query->limit && query->limit->kind != EXPR_NUMBER) ||
        (query->offset && query->offset->kind != EXPR_NUMBER) || query->recursive ||
        query->locks.count)
        check->risk = "a subquery";
    return check->risk ? WALK_STOP : WALK_INTO;
}

static Walker walker_of(Check *check) {
    return (Walker){stop_at_risky_expr, stop_at_risky_range, stop_at_risky_query, check};
}

const char *risk_in_constraint(Enforcer *e, const Policy *policy, const Vec *output) {
    Check check = {.e = e, .policy = policy, .output = output};
    Walker walker = walker_of(&check);
    Expr *root = make_is(e->arena, policy->constraint, "TRUE");
    root->in_constraint = true;
    walk_expr(&walker, &root);
    return check.risk;
}

bool risk_in_query(Enforcer *e, const Query *query) {
    Check check = {.e = e};
    Walker walker = walker_of(&check);
    return walk_query(&walker, (Query *)query);
}

bool risk_of_several_rows(Enforcer *e, const Query *query) {
    return !has_one_row_at_most(&(Check){.e = e}, query);
}
