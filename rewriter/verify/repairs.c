#include "rewriter/verify/repairs.h"

#include "base/text.h"

typedef struct Finder {
    Verifier *v;
    Repairing found;
} Finder;

static bool same_value(Verifier *v, const Expr *a, const Expr *b) {
    return a->kind == EXPR_COLUMN && b->kind == EXPR_COLUMN && lineage_trace(v, a).target &&
           lineage_trace(v, a).target == lineage_trace(v, b).target;
}

// The flag in COALESCE(array_agg(<flag>), '{}'), or NULL.
static const Expr *gathered_flag(Verifier *v, const Expr *flags) {
    const Expr *all = lineage_trace(v, flags).expr;
    all = verifier_is(all, EXPR_FORM, "COALESCE") ? tree_arg(all, 0) : all;
    return verifier_is(all, EXPR_CALL, "array_agg") && !all->filter && !all->distinct
               ? tree_arg(all, 0)
               : NULL;
}

static WalkStep stop_at_result(Expr **place, void *data) {
    Finder *finder = data;
    const Expr *column = *place;
    if (column->kind != EXPR_COLUMN)
        return WALK_INTO;
    Trace result = lineage_trace(finder->v, column);
    if (result.expr->kind == EXPR_COLUMN && result.expr->range->calls.count == 1) {
        const Expr *call = ((const RangeCall *)result.expr->range->calls.items[0])->call;
        if (call->kind != EXPR_CALL || call->args.count != 2)
            return WALK_PAST;
        finder->found =
            (Repairing){.flag = gathered_flag(finder->v, tree_arg(call, 1)), .call = call};
        return finder->found.flag ? WALK_STOP : WALK_PAST;
    }
    // The row and the result are used many times, so each must come from behind a fence.
    if (!result.fenced || !verifier_reads_fence(result.block) || !verifier_is_choice(result.expr) ||
        tree_arg(result.expr, 1)->kind != EXPR_CALL || tree_arg(result.expr, 1)->args.count != 1)
        return WALK_PAST;
    finder->found = (Repairing){.flag = tree_arg(result.expr, 0), .call = tree_arg(result.expr, 1)};
    return WALK_STOP;
}

typedef struct Given {
    Verifier *v;
    Map inputs; // the set of Targets that the function's arguments read directly
} Given;

// The place in a subquery's select list that a column reads, or NULL.
static const Target *read_target(const Expr *column) {
    const Query *query = column && column->kind == EXPR_COLUMN && column->index >= 0
                             ? tree_range_query(column->range)
                             : NULL;
    return query ? tree_target(query, column->index) : NULL;
}

static WalkStep note_input(Expr **place, void *data) {
    Given *given = data;
    if (read_target(*place))
        verifier_put(given->v, &given->inputs, read_target(*place), *place);
    return WALK_INTO;
}

static bool passes_on_input(const Finder *finder, const Query *block) {
    Given given = {.v = finder->v};
    walk_exprs(&(Walker){.expr = note_input, .data = &given}, finder->found.call->args);
    VEC_EACH (const Target, target, block->targets)
        for (const Target *at = read_target(target->expr); at; at = read_target(at->expr))
            if (verifier_get(&given.inputs, at))
                return true;
    return false;
}

typedef struct Uses {
    Verifier *v;
    Vec sets; // of Marks
} Uses;

static WalkStep note_use(Range **place, void *data) {
    Uses *uses = data;
    if ((*place)->kind == RANGE_CTE)
        vec_push(uses->v->arena, &uses->sets, lineage_mark(uses->v, *place));
    return WALK_INTO;
}

Repairing repairs_of_block(Verifier *v, const Query *block) {
    Expr *test = block->where;
    const Expr *flag = verifier_is_choice(test) ? tree_arg(test, 0) : NULL;
    test = flag ? tree_arg(test, 1) : test;
    Finder finder = {.v = v};
    if (block->kind != QUERY_SELECT || !test || !verifier_is_boolean_cast(test) ||
        !walk_expr(&(Walker){.expr = stop_at_result, .data = &finder}, &test) ||
        (flag && !same_value(v, flag, finder.found.flag)) || passes_on_input(&finder, block))
        return (Repairing){0};
    Uses uses = {.v = v};
    if (finder.found.call->args.count == 2)
        walk_query(&(Walker){.range = note_use, .data = &uses}, (Query *)block);
    finder.found.lookups = marks_union(v->arena, uses.sets);
    return finder.found;
}

bool repairs_calls_own(const Repairing *repairing, const Policy *policy) {
    const Expr *call = repairing->call;
    return text_equal(call->text, policy->udf_name) &&
           text_equal(call->schema, policy->udf_schema) &&
           policy->resolution ==
               (call->args.count == 1 ? RESOLUTION_TUPLE_UDF : RESOLUTION_RELATION_UDF);
}
