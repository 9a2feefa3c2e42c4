#include "rewriter/enforce/aggregate/aggregate.h"

#include "base/text.h"
#include "rewriter/enforce/aggregate/full_push.h"
#include "rewriter/enforce/aggregate/logical.h"
#include "rewriter/enforce/aggregate/overflow.h"
#include "rewriter/enforce/aggregate/volume.h"
#include "rewriter/enforce/aggregate/weighted.h"
#include "rewriter/enforce/common/constraint.h"
#include "rewriter/enforce/common/layer.h"
#include "sql/tree/infer.h"

#include <stdlib.h>

#define EXACT "int2 int4 int8 numeric"
#define SUMMABLE EXACT " float8"

enum {
    MOST_STEPS = 1000,
    // The rows of a source up to which Logical is used by choice. An array ends at 1 GB.
    MOST_COLLECTED = 5 * 1000 * 1000,
};

// Whether the expression is sure to be NULL when all the source columns in it are NULL.
static bool is_strict(const Policy *policy, const Expr *expr) {
    bool passes_null =
        expr->kind == EXPR_CAST || expr->kind == EXPR_NOT || expr->kind == EXPR_COLLATE ||
        (expr->kind == EXPR_OP && text_equal(expr->schema, "pg_catalog") &&
         text_among(expr->text, "+ - * / % & << >> = <> < <= > >= ~~ !~~")) ||
        constraint_is_call(expr, "hashint4 hashint8 hashtext hashbpchar hash_numeric uuid_hash");
    for (int i = 0; passes_null && i < expr->args.count; i++)
        if (tree_arg(expr, i)->kind != EXPR_ROW && is_strict(policy, tree_arg(expr, i)))
            return true;
    return application_source_of(policy, expr) >= 0;
}

typedef struct Findings {
    const Policy *policy;
    bool *reads, reads_the_row;
} Findings;

static WalkStep note_reads(Expr **place, void *data) {
    Findings *findings = data;
    int source = application_source_of(findings->policy, *place);
    if (source >= 0)
        findings->reads[source] = true;
    findings->reads_the_row |= application_is_row_column(findings->policy, *place);
    return WALK_INTO;
}

static BagAggregate describe(const Application *application, const Expr *call, bool strict) {
    Findings findings = {application->active->policy,
                         ARENA_ARRAY(application->e->arena, bool, application->slots.count), false};
    Expr *root = (Expr *)call;
    walk_expr(&(Walker){.expr = note_reads, .data = &findings}, &root);
    return (BagAggregate){call,
                          constraint_counts_duplicates(call),
                          constraint_ignores_scale(call),
                          strict,
                          findings.reads_the_row,
                          findings.reads};
}

// Makes an aggregate over the bag that the policy did not write. It shares `arg` with the policy,
// which is safe because the strategies only copy it.
static Expr *bag_call(Arena *arena, const char *name, const Expr *arg, const Type *type) {
    Expr *call = make_call(arena, name, VEC_OF(arena, arg));
    call->over_bag = true;
    call->type = type;
    return call;
}

// A test that a value is not NULL.
static Expr *is_present(Arena *arena, const Expr *value) {
    const Type *type = infer_type(arena, value);
    // On a composite value, IS NOT NULL would test each field, so that takes IS DISTINCT FROM NULL.
    if (type && type_base(type)->category != 'C' && !type_is(type, "record"))
        return make_is(arena, (Expr *)value, "NOT NULL");
    return make_expr(arena, EXPR_DISTINCT, VEC_OF(arena, value, make_null(arena)));
}

// ---- Aggregates that can be combined from parts

static Expr *typed(Arena *arena, Expr *value, const Type *type) {
    return value && type ? make_cast(arena, value, type) : value;
}

// Gives a count or a sum its type. With weights it may be too big for that.
static Expr *total(const Application *application, Expr *value, const Type *type) {
    Enforcer *e = application->e;
    bool may_overflow =
        value && !e->portable && type_is(type, "int8") && application->subject->flow->merges;
    return may_overflow ? overflow_narrow(e->arena, value) : typed(e->arena, value, type);
}

static Expr *sum_in_parts(const Application *application, const BagAggregate *whole,
                          const Expr *term) {
    Arena *arena = application->e->arena;
    const Type *type = infer_type(arena, term);
    Expr *sum = bag_call(arena, "sum", term,
                         type_builtin(arena, type_is(type, "float8") ? "float8" : "numeric"));
    sum->filter = whole->call->filter;
    BagAggregate aggregate = *whole;
    aggregate.call = sum;
    aggregate.counts_duplicates = true;
    return full_push_parts(application, &aggregate);
}

// Computes count(x) as COALESCE(sum(CASE WHEN x IS NOT NULL THEN 1 END), 0).
static Expr *count_in_parts(const Application *application, const BagAggregate *aggregate) {
    Arena *arena = application->e->arena;
    Expr *one = make_integer(arena, 1);
    if (!aggregate->call->star)
        one = make_case(arena, is_present(arena, tree_arg(aggregate->call, 0)), one, NULL);
    Expr *sum = sum_in_parts(application, aggregate, one);
    return sum ? make_form(arena, "COALESCE", VEC_OF(arena, sum, make_integer(arena, 0))) : NULL;
}

// Computes count, sum or avg with DISTINCT where the slots are flat. All witnesses then have the
// same value, so the result is that of one witness.
static Expr *of_one_value(const Application *application, const BagAggregate *aggregate) {
    Expr once = *aggregate->call;
    BagAggregate single = *aggregate;
    if (!constraint_is_call(&once, "count sum avg"))
        return NULL;
    Arena *arena = application->e->arena;
    bool counts = text_equal(once.text, "count");
    if (counts)
        once.args = VEC_OF(arena, make_case(arena, is_present(arena, tree_arg(&once, 0)),
                                            make_integer(arena, 1), NULL));
    single.call = &once;
    Expr *value = full_push_parts(application, &single);
    return counts ? make_form(arena, "COALESCE", VEC_OF(arena, value, make_integer(arena, 0)))
                  : value;
}

// Computes a variance or a standard deviation of exact numbers as the backend does:
//     (n * sum(x * x) - sum(x) * sum(x)) / (n * n),  or  / (n * (n - 1))  for a sample
static Expr *spread_in_parts(const Application *application, const BagAggregate *aggregate) {
    Arena *arena = application->e->arena;
    const Expr *call = aggregate->call;
    if (application->e->portable || !type_is(infer_type(arena, tree_arg(call, 0)), EXACT))
        return NULL;
    Expr *x = make_cast_builtin(arena, tree_arg(call, 0), "numeric");
    Expr *sum = sum_in_parts(application, aggregate, x);
    if (!sum)
        return NULL;
    Expr *squares = sum_in_parts(application, aggregate, make_op(arena, x, "*", x));
    Expr *n = make_cast_builtin(arena, count_in_parts(application, aggregate), "numeric");
    Expr *spread = make_op(arena, make_op(arena, copy_expr(arena, n), "*", squares), "-",
                           make_op(arena, copy_expr(arena, sum), "*", sum));
    return weighted_spread(arena, call, spread, n);
}

// Expresses the aggregate through those that full_push_parts() can combine. Returns NULL if it
// cannot.
static Expr *in_parts(const Application *application, const BagAggregate *aggregate) {
    Arena *arena = application->e->arena;
    const Expr *call = aggregate->call;
    if (constraint_is_call(call, CONSTRAINT_IDEMPOTENT))
        return full_push_parts(application, aggregate);
    if (call->distinct)
        return flow_is_flat(application->subject->flow, application->slots)
                   ? typed(arena, of_one_value(application, aggregate), call->type)
                   : NULL;
    if (constraint_is_call(call, WEIGHTED_SPREADS))
        return spread_in_parts(application, aggregate);
    if (constraint_is_call(call, "count"))
        return total(application, count_in_parts(application, aggregate), call->type);
    if (!constraint_is_call(call, "sum avg") || !call->type ||
        !type_is(infer_type(arena, tree_arg(call, 0)), SUMMABLE))
        return NULL;
    Expr *sum =
        total(application, sum_in_parts(application, aggregate, tree_arg(call, 0)), call->type);
    if (!sum || text_equal(call->text, "sum"))
        return sum;
    // avg is sum / count. Where the count is 0 the sum is NULL, so the division cannot fail.
    return typed(arena, make_op(arena, sum, "/", count_in_parts(application, aggregate)),
                 call->type);
}

// ---- Choosing

// Returns `value`. Unless that is NULL, it also reports the strategy that computed it.
static Expr *chosen(const Application *application, Expr *value, Strategy strategy,
                    const char *reason) {
    if (strategy == STRATEGY_FULL_PUSH && application->e->partial_pushed &&
        !flow_is_flat(application->subject->flow, application->slots)) {
        strategy = STRATEGY_PARTIAL_PUSH;
        reason = "the setting asks for it";
    }
    if (value)
        enforcer_report_strategy(application->e, application->active, strategy, reason);
    return value;
}

// Whether the Logical strategy is cheap at this flow: it is small, and repeats no row by a weight.
static bool collects_cheaply(Enforcer *e, const Flow *flow, Slots slots, bool weighs, int *steps) {
    if (flow_is_flat(flow, slots))
        return !(weighs && flow->merges);
    VEC_EACH (const Flow, child, flow->children)
        if (++*steps > MOST_STEPS ||
            !collects_cheaply(e, child, flow_project(e, flow, child_at, slots), weighs, steps))
            return false;
    return true;
}

// Whether the rows of the flow are all the groups of one block, so that each of those is judged.
static bool judges_every_group(const Flow *flow, Slots slots) {
    return flow->kind == FLOW_MERGE && !flow->query->having && !layer_chooses_rows(flow->query) &&
           !layer_returns_sets(flow->query) && flow_is_flat(flow_child(flow, 0), slots);
}

// Whether to compute the aggregate's arguments only at the verdict. They can fail, and a grouping
// would compute them for groups that a HAVING, a LIMIT or a join then drops.
static bool must_wait(const Application *application, const BagAggregate *aggregate) {
    Enforcer *e = application->e;
    const Flow *flow = application->subject->flow;
    const Query *whole = application->subject->whole;
    if (!e->fallible || !constraint_may_fail(e->arena, aggregate->call) ||
        (whole && judges_every_group(flow_of(e, (Query *)whole), application->slots)))
        return false;
    VEC_EACH (const Source, source, application->active->policy->sources)
        if (source->row->relation->rows > MOST_COLLECTED)
            return false;
    return collects_cheaply(e, flow, application->slots, aggregate->counts_duplicates, &(int){0}) &&
           !(volume_is_at_risk(e) && logical_may_multiply(application, aggregate));
}

// Tries the strategies from the cheapest on: Full-Push as written, Full-Push in parts, and Logical.
static Expr *evaluate(const Application *application, const Expr *call, bool strict) {
    BagAggregate aggregate = describe(application, call, strict);
    bool flat = flow_is_flat(application->subject->flow, application->slots);
    if (application->e->input->options.strategy == STRATEGY_LOGICAL && !flat)
        return chosen(application, logical_aggregate(application, &aggregate), STRATEGY_LOGICAL,
                      "the setting asks for it");
    if (!flat && must_wait(application, &aggregate))
        return chosen(application, logical_aggregate(application, &aggregate), STRATEGY_LOGICAL,
                      "an aggregate's argument can fail, so it is computed only for judged rows");
    Expr *value = chosen(application, full_push_whole(application, &aggregate), STRATEGY_FULL_PUSH,
                         "its aggregates ride along in the query's own grouping");
    if (!value)
        value =
            chosen(application, in_parts(application, &aggregate), STRATEGY_FULL_PUSH,
                   flat ? "each row has one base row for each source"
                        : "its aggregates are computed in parts, and combined at each grouping");
    if (!value)
        value = chosen(application, full_push_sets(application, &aggregate), STRATEGY_FULL_PUSH,
                       "sets of distinct values ride along, as far as the constraint counts them");
    if (value)
        return value;
    if (call->distinct && !application->e->portable)
        return chosen(application, logical_aggregate(application, &aggregate), STRATEGY_FULL_PUSH,
                      "sets of distinct values ride along, and are united at each grouping");
    return chosen(application, logical_aggregate(application, &aggregate), STRATEGY_LOGICAL,
                  "an aggregate needs the witnesses themselves: it has no parts to combine, or it "
                  "reads rows that are grouped apart");
}

Expr *aggregate_over_bag(const Application *application, const Expr *call) {
    bool skips_nulls = constraint_is_call(
        call, CONSTRAINT_IDEMPOTENT
        " count sum avg stddev stddev_pop stddev_samp variance var_pop var_samp");
    return evaluate(application, call,
                    skips_nulls && call->args.count &&
                        is_strict(application->active->policy, tree_arg(call, 0)));
}

// ---- Single values

// How to compute the least and the greatest of an expression's values, to see whether they are
// equal. Many types have an order but no min(), so they are put into an array, which has both.
// Types with no order are compared as text.
typedef struct Extremes {
    const Expr *key;
    const Type *type;
    const char *least, *greatest;
    bool in_array, strict;
} Extremes;

static Extremes extremes_of(const Application *application, const Expr *value) {
    Arena *arena = application->e->arena;
    const Type *type = type_without_modifiers(arena, type_base(infer_type(arena, value)));
    Extremes extremes = {value, type,  "min",
                         "max", false, is_strict(application->active->policy, value)};
    if (type_is(type, "bool")) {
        extremes.least = "bool_and";
        extremes.greatest = "bool_or";
    } else if (!type || type_is(type, BAG_AGGREGATE_HAS_MIN) || (type->array && type->ordered)) {
        extremes.type = type_is(type, "varchar") ? type_builtin(arena, "text") : type;
    } else if (type->ordered && !application->e->portable) {
        extremes.key = make_case(arena, is_present(arena, value),
                                 make_expr(arena, EXPR_ARRAY, VEC_OF(arena, value)), NULL);
        extremes.type = type_array_of(arena, infer_type(arena, value));
        extremes.in_array = true;
    } else {
        extremes.key = make_cast_builtin(arena, (Expr *)value, "text");
        extremes.type = extremes.key->type;
    }
    return extremes;
}

static Expr *extreme(const Application *application, const Extremes *extremes, const char *name,
                     const Expr *filter) {
    Expr *call = bag_call(application->e->arena, name, extremes->key, extremes->type);
    call->filter = (Expr *)filter;
    return evaluate(application, call, extremes->strict);
}

// Whether all that the expression reads is the same in every witness.
static bool is_uniform(const Application *application, const Expr *value) {
    BagAggregate aggregate = describe(application, value, false);
    for (int i = 0; i < application->slots.count; i++)
        if (aggregate.reads[i] && !application->subject->flow->slots[application->slots.of[i]].flat)
            return false;
    return true;
}

static bool is_never_null(const Application *application, const Expr *value) {
    const Column *column =
        value->kind == EXPR_COLUMN ? tree_column(value->range, value->index) : NULL;
    int source = application_source_of(application->active->policy, value);
    return column && column->not_null && source >= 0 &&
           (application->slots.count == 1 ||
            application->subject->flow->slots[application->slots.of[source]].total);
}

Expr *aggregate_is_single_valued(const Application *application, const Expr *single) {
    Arena *arena = application->e->arena;
    const Expr *value = tree_arg(single, 0);
    if (is_uniform(application, value))
        return make_bool(arena, true);
    Extremes extremes = extremes_of(application, value);
    Expr *least = extreme(application, &extremes, extremes.least, NULL);
    Expr *same =
        make_op(arena, least, "=", extreme(application, &extremes, extremes.greatest, NULL));
    if (is_never_null(application, value))
        return same;
    Expr *none_null = evaluate(
        application,
        bag_call(arena, "bool_and", is_present(arena, value), type_builtin(arena, "bool")), false);
    return make_or(arena, make_and(arena, same, none_null),
                   make_not(arena, is_present(arena, copy_expr(arena, least))));
}

Expr *aggregate_sole_value(const Application *application, const Expr *sole) {
    Arena *arena = application->e->arena;
    const Expr *value = tree_arg(sole, 0);
    if (is_uniform(application, value))
        return application_copy_at(application, value, application->subject->flow,
                                   application->slots);
    Extremes extremes = extremes_of(application, value);
    Expr *least = extreme(application, &extremes, extremes.least, NULL);
    if (extremes.in_array)
        return make_expr(arena, EXPR_SUBSCRIPT, VEC_OF(arena, least, make_integer(arena, 1)));
    const Type *type = type_without_modifiers(arena, type_base(infer_type(arena, value)));
    return type_same(type, extremes.type) ? least : typed(arena, least, type);
}

// Whether `count OP limit` gives the same answer for every count from 2 on.
static bool two_is_enough(const char *op, double limit) {
    return limit < 2 || (limit == 2 && text_among(op, ">= <"));
}

Expr *aggregate_few_distinct(const Application *application, const Expr *comparison) {
    Arena *arena = application->e->arena;
    if (comparison->kind != EXPR_OP || comparison->args.count != 2 ||
        !text_among(comparison->text, "= <> < <= > >="))
        return NULL;
    const Expr *count = tree_arg(comparison, 0), *limit = tree_arg(comparison, 1);
    if (!count->over_bag || !count->distinct || !constraint_is_call(count, "count") ||
        limit->kind != EXPR_NUMBER || !two_is_enough(comparison->text, strtod(limit->text, NULL)) ||
        flow_is_flat(application->subject->flow, application->slots))
        return NULL;
    // Equal values of a type without a known order, such as a row, may differ as text.
    const Type *type = type_base(infer_type(arena, tree_arg(count, 0)));
    if (type && !type->ordered && !application->e->portable)
        return NULL;
    Extremes extremes = extremes_of(application, tree_arg(count, 0));
    Expr *least = extreme(application, &extremes, extremes.least, count->filter);
    Expr *same = make_op(arena, copy_expr(arena, least), "=",
                         extreme(application, &extremes, extremes.greatest, count->filter));
    Expr *up_to_two = make_expr(arena, EXPR_CASE,
                                VEC_OF(arena, make_is(arena, least, "NULL"), make_integer(arena, 0),
                                       same, make_integer(arena, 1), make_integer(arena, 2)));
    return make_op(
        arena, up_to_two, comparison->text,
        application_copy_at(application, limit, application->subject->flow, application->slots));
}
