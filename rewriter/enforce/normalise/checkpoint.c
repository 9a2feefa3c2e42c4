#include "rewriter/enforce/normalise/checkpoint.h"

#include "rewriter/enforce/common/layer.h"
#include "rewriter/enforce/provenance/assignments.h"
#include "rewriter/enforce/recount/recount.h"
#include "rewriter/enforce/verdict/cap.h"
#include "rewriter/enforce/verdict/running.h"
#include "rewriter/enforce/verdict/verdict.h"

static void refuse(Enforcer *e, const Policy *policy, const char *construct, const char *why) {
    error_refuse(
        e->error,
        "Use a join, EXISTS, IN or a plain aggregate instead, or ask in separate statements.",
        "%s reads a source of policy \"%s\", %s", construct, policy->name, why);
}

// Whether the source is exempt here. Where a policy's source is also its sink, it means the old row
// of an update, and is not assigned to the subqueries of WHERE (docs/verdicts.md, "Writes").
static bool only_picks(const Enforcer *e, const Policy *policy, const Source *source) {
    return e->in_update_where && (policy->sink_writes & SINK_UPDATE) &&
           policy->sink->relation == source->row->relation;
}

// Whether the rows at the checkpoint have a slot for the source.
static bool covers(Enforcer *e, const Policy *policy, const Source *source,
                   const Subject *subject) {
    return !only_picks(e, policy, source) &&
           assignments_candidates(e, policy, source, subject).count > 0;
}

// Whether the policy is to be judged here. Refuses the statement if that could not be exact.
static bool concerns(Enforcer *e, const ActivePolicy *active, const Query *query,
                     const Subject *subject, Construct construct) {
    const Policy *policy = active->policy;
    bool covered = false, separated = false, in_update_where = false;
    VEC_EACH (const Source, source, policy->sources) {
        in_update_where |= only_picks(e, policy, source);
        if (!covers(e, policy, source, subject))
            continue;
        covered = true;
        VEC_EACH (const Source, other, policy->sources)
            separated |= other != source &&
                         enforcer_total_slots(e, other) > enforcer_count_slots(e, query, other);
    }
    const char *name = stop_construct_name(construct);
    if (covered && active->reads_the_row)
        refuse(e, policy, name, "which also reads the written or returned row");
    else if (separated && active->assignable)
        refuse(e, policy, name, "and separates it from the policy's other sources");
    return covered && !in_update_where;
}

void checkpoint_refuse_mixing(Enforcer *e, Query *query, const char *construct) {
    Subject subject = {.flow = flow_of(e, query)};
    VEC_EACH (const ActivePolicy, active, e->active) {
        const Policy *policy = active->policy;
        if (!active->assignable || active->reads_the_row || policy->sources.count < 2)
            continue;
        VEC_EACH (const Source, source, policy->sources)
            if (covers(e, policy, source, &subject))
                refuse(e, policy, construct,
                       "and could bring its sources together from different rows");
    }
}

// ---- Caps

static WalkStep stop_at_repeated_cte(Range **place, void *e) {
    const Cte *cte = (*place)->cte;
    return cte && (cte->recursive || layer_outer_columns(e, cte->query).count ||
                   walk_query(&(Walker){.range = stop_at_repeated_cte, .data = e}, cte->query))
               ? WALK_STOP
               : WALK_INTO;
}

// Whether the rows come in several runs: one for each row outside, or each step of a recursion.
static bool is_repeated(Enforcer *e, Query *query, Construct construct) {
    return construct == CONSTRUCT_RECURSION || layer_outer_columns(e, query).count ||
           walk_query(&(Walker){.range = stop_at_repeated_cte, .data = e}, query);
}

static void add_stops(Enforcer *e, Stops *stops, Vec policies, const Subject *subject,
                      Construct construct) {
    VEC_EACH (ActivePolicy, active, policies)
        stop_unless(e, stops, verdict_at_checkpoint(e, active, subject), active->policy, construct);
}

// A window would see one run at a time, so the caps get running counts.
static void add_running_stops(Enforcer *e, Stops *stops, Vec caps, const Subject *subject,
                              Construct construct) {
    Map around = e->running.settings;
    e->running.settings = (Map){0};
    VEC_EACH (ActivePolicy, cap, caps) {
        if (!running_is_possible(e, cap, subject))
            refuse(e, cap->policy, stop_construct_name(construct),
                   "which judges all its rows together, and it is evaluated many times");
        stop_unless(e, stops, running_verdict(e, cap, subject, NULL), cap->policy, construct);
        e->running.holds_output = true;
    }
    e->running.settings = around;
}

static Query *judge_with_windows(Enforcer *e, Query *query, Vec policies, Vec caps,
                                 Construct construct) {
    Judged judged = cap_begin(e, query, (Subject){0});
    Stops stops = {0};
    cap_aggregate(&judged, caps);
    add_stops(e, &stops, policies, &judged.subject, construct);
    add_stops(e, &stops, caps, &judged.subject, construct);
    cap_verdict(&judged, &stops, caps);
    return judged.query;
}

// ---- Checkpoints

Query *checkpoint_judge(Enforcer *e, Query *query, Construct construct) {
    if (construct == CONSTRUCT_WINDOW || construct == CONSTRUCT_RECURSION)
        checkpoint_refuse_mixing(e, query, stop_construct_name(construct));
    Subject subject = {.flow = flow_of(e, query)};
    Vec policies = {0};
    VEC_EACH (ActivePolicy, active, e->active)
        if (concerns(e, active, query, &subject, construct) &&
            assignments_of(e, active->policy, &subject).count)
            vec_push(e->arena, &policies, active);
    if (policies.count == 0 || enforcer_failed(e))
        return NULL;
    e->shortcuts.has_checkpoint = true;
    Vec caps = cap_take(e, &policies);
    if (caps.count && !is_repeated(e, query, construct))
        return judge_with_windows(e, query, policies, caps, construct);
    int width = query->targets.count;
    bool recounts = construct != CONSTRUCT_RECURSION && recount_may_apply(e, query);
    if (recounts || query->kind != QUERY_SELECT || query->aggregated ||
        ((e->fallible || caps.count) && layer_chooses_rows(query)))
        query = layer_wrap(e, query, width);
    subject.flow = flow_of(e, query);
    subject.block = recounts ? query : NULL;
    Stops stops = {0};
    add_stops(e, &stops, policies, &subject, construct);
    add_running_stops(e, &stops, caps, &subject, construct);
    make_target(e->arena, query, stop_verdict(e, &stops, NULL), "verdict");
    return query;
}

// Moves untyped strings, NULLs and parameters from the inner select list to the outer one. They
// take their type from the other side of a set operation, but inside a subquery they would become
// text.
static void keep_untyped_outside(Enforcer *e, Query *inner, Query *outer) {
    if (inner->kind != QUERY_SELECT || layer_has_grouping_sets(inner))
        return;
    VEC_EACH (Target, target, outer->targets) {
        Target *own = tree_target(inner, target_at);
        if (tree_is_untyped(own->expr)) {
            target->expr = own->expr;
            own->expr = make_null(e->arena);
        }
    }
}

Query *checkpoint_guard(Enforcer *e, Query *query, Construct construct) {
    int width = query->targets.count;
    Query *judged = checkpoint_judge(e, query, construct);
    if (!judged)
        return query;
    int verdict = judged->targets.count - 1;
    Query *guarded = layer_wrap(e, judged, width);
    guarded->where = stop_act(e, make_column(e->arena, layer_range(guarded), verdict));
    judged->fence = guarded->fence = true;
    keep_untyped_outside(e, query, guarded);
    return guarded;
}

Query *checkpoint_guard_in_place(Enforcer *e, Query *query, Construct construct) {
    Query *judged = checkpoint_judge(e, query, construct);
    if (!judged)
        return query;
    Expr *verdict = tree_target(judged, --judged->targets.count)->expr;
    Target *first = tree_target(judged, 0);
    first->expr = make_case(e->arena, stop_act_late(e, verdict), first->expr,
                            copy_expr(e->arena, first->expr));
    return judged;
}
