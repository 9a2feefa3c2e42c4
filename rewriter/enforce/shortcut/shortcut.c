#include "rewriter/enforce/shortcut/shortcut.h"

#include "rewriter/enforce/common/constraint.h"
#include "rewriter/enforce/common/grouping.h"
#include "rewriter/enforce/common/layer.h"
#include "rewriter/enforce/common/repeatable.h"
#include "rewriter/enforce/normalise/normalise.h"
#include "rewriter/enforce/recount/recount.h"
#include "rewriter/enforce/shortcut/sample.h"
#include "rewriter/enforce/verdict/verdict.h"

enum {
    MOST_STEPS = 1000
};

// Whether the query is likely to yield few rows: it merges them, or joins only such queries and
// small tables. Below a window the rows are judged exactly in any case, so that does not count.
static bool summarises(Enforcer *e, const Query *query, int *steps) {
    if (++*steps > MOST_STEPS || layer_has_window(query))
        return false;
    if (query->kind == QUERY_SET)
        return query->set != SET_UNION || !query->all ||
               (summarises(e, query->left, steps) && summarises(e, query->right, steps));
    if (query->aggregated || query->distinct)
        return true;
    Vec leaves = {0};
    tree_leaves(e->arena, query->from, &leaves);
    bool any = leaves.count == 0;
    VEC_EACH (const Range, leaf, leaves) {
        const Query *inner = tree_range_query(leaf);
        if (inner ? !summarises(e, inner, steps)
                  : leaf->relation && leaf->relation->rows > e->input->options.shortcut_rows)
            return false;
        any |= inner != NULL;
    }
    return any;
}

// A quick plan holds back its rows until all verdicts are known, so it is tried only for a summary.
// The query may run twice, so it must be repeatable.
static bool is_worth_trying(Enforcer *e, Query *query) {
    const EnforceOptions *options = &e->input->options;
    bool big = false, provable = false;
    VEC_EACH (const Relation, source, e->sources)
        big |= source->rows >= options->shortcut_rows;
    VEC_EACH (const ActivePolicy, active, e->active) {
        if (active->policy->resolution > RESOLUTION_REMOVE ||
            active->policy->resolution == RESOLUTION_ASK || active->policy->is_cap ||
            active->reads_the_row)
            return false;
        provable = provable || constraint_is_monotone(active->policy->constraint);
    }
    return big && provable && e->merges && options->shortcut_rows >= 0 &&
           options->strategy == STRATEGY_AUTO && !e->portable && !tree_is_write(query) &&
           summarises(e, query, &(int){0}) && repeatable_but_for_ties(e, query);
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
    Subject subject = {.flow = flow_of(e, block),
                       .block = !sampled && recount_may_apply(e, query) ? block : NULL};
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

Query *shortcut_either_plan(Enforcer *e, Query *quick_rows, Query *exact_rows, int width) {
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

static Query *first_plan(Enforcer *e, Query *query, const Output *output) {
    bool part_proves = !grouping_has_small_groups(e, query);
    VEC_EACH (const ActivePolicy, active, e->active)
        part_proves &= constraint_is_monotone(active->policy->constraint);
    Query *sampled =
        part_proves && query->aggregated && !query->ctes.count ? sample_groups(e, query) : NULL;
    if (sampled) {
        e->shortcuts.partial_bags = true;
        return quick_plan(e, sampled, output, true);
    }
    e->shortcuts.may_stop_early = part_proves;
    Vec ctes = query->ctes;
    query->ctes = (Vec){0};
    e->added_recursion |= query->recursive;
    VEC_EACH (Cte, cte, ctes) {
        normalise_cte(e, cte);
        vec_push(e->arena, &e->added_ctes, cte);
    }
    Query *plan = quick_plan(e, normalise_query(e, query), output, false);
    e->shortcuts.may_stop_early = false;
    return plan;
}

// The quick plan is dropped if it took no shortcut. So is one that has both partial bags and a
// checkpoint, because a checkpoint must judge all witnesses.
Query *shortcut_quick_plan(Enforcer *e, Query *query, const Output *output) {
    if (!is_worth_trying(e, query))
        return NULL;
    Vec ctes = vec_copy(e->arena, e->added_ctes);
    int copies = e->copies;
    Query *quick = first_plan(e, copy_query(e->arena, query), output);
    if (e->shortcuts.partial_bags ? !e->shortcuts.has_checkpoint : e->shortcuts.bounded)
        return quick;
    e->added_ctes = ctes;
    e->copies = copies;
    return NULL;
}
