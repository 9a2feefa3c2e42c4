#include "rewriter/enforce/verdict/resolution.h"

#include "rewriter/enforce/common/layer.h"
#include "rewriter/enforce/recount/recount.h"
#include "rewriter/enforce/verdict/fold.h"
#include "rewriter/enforce/verdict/repair.h"
#include "rewriter/enforce/verdict/ticket.h"
#include "rewriter/enforce/verdict/verdict.h"

static Subject subject_of(Enforcer *e, Query *query, const Output *output) {
    return (Subject){.flow = flow_of(e, query), .sink = output->sink, .write = output->write};
}

Vec resolution_policies(Enforcer *e, Query *query, const Output *output) {
    Subject subject = subject_of(e, query, output);
    return verdict_policies(e, &subject);
}

bool resolution_has_udf(Vec policies) {
    VEC_EACH (const ActivePolicy, active, policies)
        if (active->policy->resolution >= RESOLUTION_TUPLE_UDF)
            return true;
    return false;
}

Vec resolution_take(Enforcer *e, Vec *policies, Resolution resolution) {
    Vec taken = {0}, others = {0};
    VEC_EACH (ActivePolicy, active, *policies)
        vec_push(e->arena, active->policy->resolution == resolution ? &taken : &others, active);
    *policies = others;
    return taken;
}

static bool read_the_row(Vec policies) {
    VEC_EACH (const ActivePolicy, active, policies)
        if (active->reads_the_row)
            return true;
    return false;
}

Expr *resolution_inline(Enforcer *e, Vec policies, const Subject *subject, bool strictly) {
    Stops stops = {0};
    Expr *keep = NULL;
    Vec ordered = resolution_take(e, &policies, RESOLUTION_KILL);
    vec_extend(e->arena, &ordered, policies);
    VEC_EACH (ActivePolicy, active, ordered) {
        Expr *passes =
            verdict_label(e, fold_verdict(e, subject, verdict_of(e, active, subject)),
                          (Label){.policy = active->policy, .sink = subject->sink, .folded = true});
        if (active->policy->resolution == RESOLUTION_REMOVE && !strictly)
            keep = make_and(e->arena, keep, passes);
        else
            stop_unless(e, &stops, passes, active->policy, CONSTRUCT_OUTPUT);
    }
    return stop_inline(e, &stops, keep);
}

// Returns a plain SELECT in which verdicts can be computed: the query, or a block around it. Output
// values that policies read come from behind a fence. They are then evaluated once, so the value
// that is judged is the value that is released. The fence also keeps a constraint that can fail
// from the rows that are not output.
static Query *verdict_block(Enforcer *e, Query *query, Vec policies) {
    bool reads = read_the_row(policies) || e->fallible;
    query->fence |= reads;
    if (reads || query->kind != QUERY_SELECT || query->aggregated || query->distinct)
        return layer_wrap(e, query, query->targets.count);
    return query;
}

// Filters the block's rows by their verdicts. A plain REMOVE goes into its WHERE. But WHERE comes
// before LIMIT and windows, and may see rows that are never output. So with those, or with a KILL,
// the verdict becomes a column that an outer block tests.
static Query *filtered(Enforcer *e, Query *block, const Stops *stops, Expr *keep) {
    bool kills = stops->branches.count > 0;
    if (!kills && (!keep || (!layer_chooses_rows(block) && !layer_has_window(block)))) {
        block->where = make_and(e->arena, block->where, keep);
        return block;
    }
    int width = block->targets.count;
    make_target(e->arena, block, kills ? stop_verdict(e, stops, keep) : keep, "verdict");
    block->fence |= kills;
    Query *outer = layer_wrap(e, block, width);
    Expr *verdict = make_column(e->arena, layer_range(outer), width);
    outer->where = kills ? stop_act(e, verdict) : verdict;
    return outer;
}

// Judges each row by itself. No policy is a cap, or has ASK.
static Query *apply_to_each(Enforcer *e, Query *query, const Output *output, Vec policies) {
    Vec repairs = {0};
    if (policies.count == 0 || enforcer_failed(e))
        return query;
    int width = query->targets.count;
    bool recounts = (!output->write || output->write == SINK_INSERT) && !read_the_row(policies) &&
                    recount_may_apply(e, query);
    Query *block = recounts ? layer_wrap(e, query, width) : verdict_block(e, query, policies);
    Subject subject = subject_of(e, block, output);
    subject.block = recounts ? block : NULL;
    subject.names = output->names;
    subject.whole = block == query ? NULL : query;
    for (int i = 0; i < width; i++)
        vec_push(e->arena, &subject.values, tree_target(block, i)->expr);

    Stops stops = {0};
    Expr *keep = NULL;
    VEC_EACH (ActivePolicy, active, policies) {
        Expr *passes = verdict_of(e, active, &subject);
        if (active->policy->resolution == RESOLUTION_KILL) {
            stop_unless(e, &stops, passes, active->policy, CONSTRUCT_OUTPUT);
        } else if (active->policy->resolution == RESOLUTION_REMOVE) {
            keep = make_and(e->arena, keep, passes);
        } else {
            int violates =
                make_target(e->arena, block, make_is(e->arena, passes, "NOT TRUE"), "violates");
            vec_push(e->arena, &repairs,
                     arena_copy(e->arena, &(Repair){active->policy, violates}, sizeof(Repair)));
        }
    }
    int flagged = block->targets.count;
    block = filtered(e, block, &stops, keep);
    return repairs.count ? repair_rows(e, block, width, flagged, output->names, output->unassigned,
                                       output->withheld, repairs)
                         : block;
}

Query *resolution_apply_together(Enforcer *e, Query *query, const Output *output, Vec policies) {
    if (policies.count == 0 || enforcer_failed(e))
        return query;
    Judged judged = cap_begin(
        e, query, (Subject){.sink = output->sink, .write = output->write, .names = output->names});
    Vec removing = resolution_take(e, &policies, RESOLUTION_REMOVE), rest = policies;
    Expr *keep = NULL;
    VEC_EACH (ActivePolicy, active, removing)
        keep = make_and(e->arena, keep, verdict_of(e, active, &judged.subject));
    if (keep) {
        judged.keep = cap_carry(&judged, keep);
        cap_wrap(&judged);
    }
    Vec caps = cap_take(e, &rest);
    cap_aggregate(&judged, caps);
    cap_kill(&judged, caps);
    ticket_judge(&judged, resolution_take(e, &policies, RESOLUTION_ASK));
    Query *block = judged.query;
    if (keep)
        block->where = stop_only_if(e, block->where, layer_target(e, block, judged.keep));
    block->targets.count = judged.width;
    return block;
}

// Removes and returns the caps that must be judged before the UDFs. With no UDF, that is all of
// them. The rows that a relation UDF returns have no witnesses, so a cap with a source cannot wait.
static Vec take_early_caps(Enforcer *e, Vec *caps, Vec policies) {
    Vec early = {0}, late = {0};
    bool repairs = resolution_has_udf(policies);
    bool replaces = resolution_take(e, &policies, RESOLUTION_RELATION_UDF).count > 0;
    VEC_EACH (ActivePolicy, cap, *caps)
        vec_push(e->arena, !repairs || (replaces && cap->policy->sources.count) ? &early : &late,
                 cap);
    *caps = late;
    return early;
}

// KILL acts first, and a cap last. ASK must see the rows that REMOVE drops, so those two are judged
// together.
Query *resolution_apply(Enforcer *e, Query *query, const Output *output) {
    Vec policies = resolution_policies(e, query, output), caps = cap_take(e, &policies);
    Vec asks = resolution_take(e, &policies, RESOLUTION_ASK);
    Vec together = take_early_caps(e, &caps, policies);
    if (together.count + asks.count > 0) {
        Vec first = resolution_take(e, &policies, RESOLUTION_KILL);
        vec_extend(e->arena, asks.count ? &asks : &first,
                   resolution_take(e, &policies, RESOLUTION_REMOVE));
        vec_extend(e->arena, &asks, together);
        query = resolution_apply_together(e, apply_to_each(e, query, output, first), output, asks);
    }
    return resolution_apply_together(e, apply_to_each(e, query, output, policies), output, caps);
}
