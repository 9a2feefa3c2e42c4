#include "rewriter/enforce/shortcut/shortcut.h"

#include "rewriter/enforce/common/constraint.h"
#include "rewriter/enforce/common/grouping.h"
#include "rewriter/enforce/common/layer.h"
#include "rewriter/enforce/common/repeatable.h"
#include "rewriter/enforce/normalise/normalise.h"
#include "rewriter/enforce/shortcut/sample.h"
#include "rewriter/enforce/verdict/verdict.h"

// A quick plan holds back its rows until all verdicts are known, so it is tried only for a query
// that aggregates. The query may run twice, so it must be repeatable.
static bool is_worth_trying(Enforcer *e, Query *query) {
    const EnforceOptions *options = &e->input->options;
    bool big = false;
    VEC_EACH (const Relation, source, e->sources)
        big |= source->rows >= options->shortcut_rows;
    VEC_EACH (const ActivePolicy, active, e->active)
        if (active->policy->resolution > RESOLUTION_REMOVE ||
            active->policy->resolution == RESOLUTION_ASK || active->policy->is_cap ||
            active->reads_the_row)
            return false;
    // A query with WITH is left out: both plans would share its CTEs, and each would pay for the
    // annotations of the other.
    return big && e->added_ctes.count == 0 && options->shortcut_rows >= 0 &&
           options->strategy == STRATEGY_AUTO && !e->portable && query->kind == QUERY_SELECT &&
           query->aggregated && repeatable_but_for_ties(e, query);
}

// The AND of the verdicts of the policies that have this resolution. It is never NULL.
static Expr *verdicts(Enforcer *e, Vec policies, Subject subject, Bound bound,
                      Resolution resolution) {
    Expr *passes = NULL;
    subject.bound = bound;
    VEC_EACH (ActivePolicy, active, policies)
        if (active->policy->resolution == resolution)
            passes = make_and(e->arena, passes, verdict_of(e, active, &subject));
    return make_is(e->arena, passes ? passes : make_bool(e->arena, true), "TRUE");
}

// Returns the query's rows with two more columns: whether the row is proved to pass, and whether it
// is undecided. A row that might kill counts as undecided, so only the exact plan kills. `sampled`
// says that the query is from sample_groups().
static Query *quick_plan(Enforcer *e, Query *query, const Output *output, bool sampled) {
    Arena *arena = e->arena;
    int width = output->names.count;
    Query *block = layer_wrap(e, query, width);
    Vec policies = resolution_policies(e, block, output);
    Subject subject = {.flow = flow_of(e, block)};
    Bound bound = sampled ? BOUND_EXACT : BOUND_LOWER;
    Expr *keep = verdicts(e, policies, subject, bound, RESOLUTION_REMOVE);
    Expr *harmless = verdicts(e, policies, subject, bound, RESOLUTION_KILL);
    Expr *possible = NULL; // whether the row could still pass; NULL if any row could
    if (sampled)
        possible = make_column(arena, layer_range(block), width);
    else if (!e->shortcuts.partial_bags)
        possible = verdicts(e, policies, subject, BOUND_UPPER, RESOLUTION_REMOVE);
    make_target(arena, block, keep, "keep");
    make_target(arena, block,
                make_or(arena, make_not(arena, harmless),
                        make_and(arena, make_not(arena, copy_expr(arena, keep)), possible)),
                "undecided");
    return block;
}

static Expr *any_undecided(Enforcer *e, Cte *quick, int width) {
    Query *rows = make_select(e->arena, make_cte_range(e->arena, quick));
    rows->where = make_column(e->arena, layer_range(rows), width + 1);
    return make_subquery(e->arena, SUBLINK_EXISTS, rows);
}

// Combines the two plans into the UNION ALL that shortcut.h shows.
static Query *either_plan(Enforcer *e, Query *quick_rows, Query *exact_rows, int width) {
    Arena *arena = e->arena;
    Cte *quick = ARENA_NEW(arena, Cte);
    *quick =
        (Cte){.name = "quick", .position = -1, .query = quick_rows, .materialized = "MATERIALIZED"};
    Query *proved = layer_wrap(e, quick_rows, width), *exact = layer_wrap(e, exact_rows, width);
    *layer_range(proved) = *make_cte_range(arena, quick);
    proved->where = make_and(arena, make_column(arena, layer_range(proved), width),
                             make_not(arena, any_undecided(e, quick, width)));
    exact_rows->fence = true;
    exact->where = any_undecided(e, quick, width);
    Query *both = make_union_all(arena, proved, exact);
    both->ctes = VEC_OF(arena, quick);
    VEC_EACH (Choice, choice, e->enforced->choices)
        choice->reason = arena_printf(arena, "bounds prove the verdicts first; if they cannot, %s",
                                      choice->reason);
    return both;
}

static Query *first_plan(Enforcer *e, const Query *query, const Output *output) {
    bool part_proves = !grouping_has_small_groups(e, query);
    VEC_EACH (const ActivePolicy, active, e->active)
        part_proves &= constraint_is_monotone(active->policy->constraint);
    Query *sampled = part_proves ? sample_groups(e, query) : NULL;
    if (sampled) {
        e->shortcuts.partial_bags = true;
        return quick_plan(e, sampled, output, true);
    }
    e->shortcuts.may_stop_early = part_proves;
    Query *plan = quick_plan(e, normalise_query(e, copy_query(e->arena, query)), output, false);
    e->shortcuts.may_stop_early = false;
    return plan;
}

Query *shortcut_read(Enforcer *e, Query *query, const Output *output) {
    if (!is_worth_trying(e, query))
        return resolution_apply(e, normalise_query(e, query), output);
    int width = query->targets.count;
    Query *first = first_plan(e, query, output);
    Query *exact = resolution_apply(e, normalise_query(e, query), output);
    // The quick plan is dropped if it took no shortcut. So is one that has both partial bags and a
    // checkpoint, because a checkpoint must judge all witnesses.
    bool useful = e->shortcuts.partial_bags ? !e->shortcuts.has_checkpoint : e->shortcuts.bounded;
    return useful ? either_plan(e, first, exact, width) : exact;
}
