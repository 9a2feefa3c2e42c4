#include "rewriter/enforce/common/constraint.h"

#include "base/text.h"
#include "sql/tree/infer.h"
#include "sql/tree/walk.h"

#include <stdlib.h>

bool constraint_is_call(const Expr *call, const char *names) {
    return call->kind == EXPR_CALL && text_equal(call->schema, "pg_catalog") &&
           text_among(call->text, names);
}

bool constraint_counts_duplicates(const Expr *call) {
    return !call->distinct && !constraint_is_call(call, CONSTRAINT_IDEMPOTENT);
}

double constraint_fraction(const Expr *call) {
    if (!constraint_is_call(call, "percentile_disc percentile_cont") || call->args.count != 1)
        return -1;
    const Expr *fraction = tree_arg(call, 0);
    if (fraction->kind == EXPR_CAST && type_is(fraction->type, "float8"))
        fraction = tree_arg(fraction, 0);
    return fraction->kind == EXPR_NUMBER ? strtod(fraction->text, NULL) : -1;
}

// percentile_disc multiplies its fraction by the number of rows, as floats. With a fraction such as
// 0.07, the rounding can pick another value at another scale. percentile_cont interpolates between
// neighbours, which copies of them push apart anywhere but at the middle and the ends.
bool constraint_ignores_scale(const Expr *call) {
    double fraction = constraint_fraction(call);
    double steps = fraction * (text_equal(call->text, "percentile_disc") ? 1024 : 2);
    if (fraction >= 0 && fraction <= 1)
        return steps == (int)steps;
    return constraint_is_call(call, "avg mode var_pop stddev_pop covar_pop corr regr_avgx "
                                    "regr_avgy regr_slope regr_intercept regr_r2");
}

static bool reads_bag(const Expr *expr, const void *unused) {
    (void)unused;
    return expr->over_bag || expr->kind == EXPR_SINGLE || expr->kind == EXPR_SOLE;
}

static bool is_aggregate(const Expr *expr, const char *names) {
    return expr->over_bag && text_equal(expr->schema, "pg_catalog") &&
           text_among(expr->text, names);
}

static bool is_operator(const Expr *expr, const char *names) {
    return expr->kind == EXPR_OP && expr->args.count == 2 &&
           text_equal(expr->schema, "pg_catalog") && text_among(expr->text, names);
}

// Whether the node is `aggregate OP x`, with one of the given aggregates and operators, and an x
// that does not depend on the bag.
static bool compares(const Expr *expr, const char *aggregates, const char *operators) {
    return is_operator(expr, operators) && is_aggregate(tree_arg(expr, 0), aggregates) &&
           !walk_any(tree_arg(expr, 1), reads_bag, NULL);
}

// Whether the node is `NOT (min(c) = max(c))`, which is what NOT UNIQUE c is compiled to.
static bool demands_several_values(const Expr *expr) {
    const Expr *same = expr->kind == EXPR_NOT ? tree_arg(expr, 0) : NULL;
    if (!same || !is_operator(same, "="))
        return false;
    const Expr *least = tree_arg(same, 0), *greatest = tree_arg(same, 1);
    return is_aggregate(least, "min") && is_aggregate(greatest, "max") && !least->filter &&
           !greatest->filter && tree_equal(tree_arg(least, 0), tree_arg(greatest, 0));
}

static bool all_args(const Expr *expr, bool (*test)(const Expr *)) {
    VEC_EACH (const Expr, arg, expr->args)
        if (!test(arg))
            return false;
    return true;
}

bool constraint_is_monotone(const Expr *constraint) {
    if (constraint->kind == EXPR_AND || constraint->kind == EXPR_OR)
        return all_args(constraint, constraint_is_monotone);
    return compares(constraint, "max count", "> >=") || compares(constraint, "min", "< <=") ||
           is_aggregate(constraint, "bool_or") || demands_several_values(constraint) ||
           !walk_any(constraint, reads_bag, NULL);
}

bool constraint_survives_merging(const Expr *constraint) {
    if (constraint->kind == EXPR_AND)
        return all_args(constraint, constraint_survives_merging);
    return compares(constraint, "min max", "= <> < <= > >=") ||
           is_aggregate(constraint, "bool_and every") || constraint_is_monotone(constraint);
}

#define PARTIAL_FUNCTIONS                                                                        \
    "div mod sqrt ln log log10 exp pow power acos asin acosh atanh factorial width_bucket chr "  \
    "to_date to_number to_timestamp make_date make_time make_timestamp make_timestamptz date "   \
    "int2 int4 int8 float4 float8 numeric timezone decode convert_from substr split_part "       \
    "json_array_length jsonb_array_length json_array_elements jsonb_array_elements json_each "   \
    "jsonb_each json_array_elements_text jsonb_array_elements_text jsonb_object_keys daterange " \
    "int4range int8range numrange tsrange tstzrange"

static bool cast_may_fail(Arena *arena, const Expr *cast) {
    const Type *from = type_base(infer_type(arena, tree_arg(cast, 0))), *to = cast->type;
    if (tree_is_constant(tree_arg(cast, 0)) || tree_arg(cast, 0)->kind == EXPR_SUPPLIED ||
        type_is(to, "text varchar bpchar"))
        return to->base != NULL;
    bool widens = type_is(from, "bool int2 int4 int8 numeric float4 float8") &&
                  (type_is(to, "numeric float8") || type_is(from, "bool int2 int4"));
    bool dates = from && from->category == 'D' && type_is(to, "date timestamp timestamptz time");
    return to->base || to->modifiers.count || !(widens || dates || type_same(from, to));
}

static bool may_fail(const Expr *expr, const void *arena) {
    if (is_operator(expr, "/ % ^"))
        return tree_arg(expr, 1)->kind != EXPR_NUMBER || strtod(tree_arg(expr, 1)->text, NULL) == 0;
    if (is_operator(expr, "~ ~* !~ !~*"))
        return !tree_is_constant(tree_arg(expr, 1));
    if (expr->kind == EXPR_CAST)
        return cast_may_fail((Arena *)arena, expr);
    return expr->kind == EXPR_CALL && expr->in_constraint &&
           (!text_equal(expr->schema, "pg_catalog") || text_among(expr->text, PARTIAL_FUNCTIONS));
}

bool constraint_may_fail(Arena *arena, const Expr *constraint) {
    return walk_any(constraint, may_fail, arena);
}
