#include "rewriter/verify/writes.h"

#include "rewriter/verify/caps.h"
#include "rewriter/verify/routes.h"
#include "rewriter/verify/stage.h"
#include "rewriter/verify/values.h"

static bool always_applies(const Policy *policy) {
    VEC_EACH (const Source, source, policy->sources)
        if (source->required)
            return true;
    return policy->sources.count == 0;
}

static void check_sink(Verifier *v, const Relation *sink, ActionKind kind, Vec gates) {
    Map judged = {0};
    VEC_EACH (const Gate, gate, gates)
        if (gate->label->sink == sink && debts_gate_suits(gate))
            verifier_put(v, &judged, gate->label->policy, gate);
    Vec ancestry = verifier_ancestry(v, sink);
    VEC_EACH (const Relation, member, ancestry) {
        Vec policies = policy_set_with_sink(v->policies, member);
        VEC_EACH (const Policy, policy, policies)
            if (verifier_is_for(policy, kind) && always_applies(policy) &&
                !verifier_get(&judged, policy))
                verifier_fail(v, policy, "rows are written unjudged");
    }
}

// The rows that come to the action have these debts, and have passed these gates.
static void check_action(Verifier *v, const Query *write, const Action *action, Debts debts,
                         Vec passed) {
    if (action->kind == ACTION_NOTHING)
        return;
    const Relation *sink = write->target->relation;
    bool in_place = write->kind == QUERY_MERGE || write->conflict;
    v->in_actions += in_place;
    routes_add_subqueries(v, &debts, action->condition);
    VEC_EACH (const Assignment, assignment, action->assignments) {
        routes_add_subqueries(v, &debts, assignment->value);
        VEC_EACH (const Place, place, assignment->places)
            routes_add_subqueries(v, &debts, place->path);
    }
    v->in_actions -= in_place;
    debts_compact(v, &debts);

    Vec gates = gates_of_condition(v, write, action->condition);
    if (write->kind != QUERY_MERGE && write->kind != QUERY_INSERT)
        vec_extend(v->arena, &gates, gates_of_block(v, write));
    debts_demand_paid(v, debts_pay(v, debts, gates), sink, action->kind, "a write");
    vec_extend(v->arena, &gates, passed);
    check_sink(v, sink, action->kind, gates);
    VEC_EACH (const Gate, gate, gates) {
        const Policy *policy = gate->label->policy;
        if (policy->is_cap && gate->label->sink == sink &&
            (!policy->sink || verifier_is_for(policy, action->kind)))
            caps_check_write(v, write, policy, gate->reads_all_rows);
    }
    // Without an assignment, a verdict only asks whether the REQUIRED sources are there.
    Vec applying = {0};
    VEC_EACH (const Gate, gate, gates)
        if (gate->effect == EFFECT_REPAIR || debts_can_assign(debts, gate->label->policy))
            vec_push(v->arena, &applying, gate);
    values_check_action(v, write, action, applying);
}

static void check_insert(Verifier *v, const Query *write) {
    Debts debts = {0};
    if (write->source)
        debts_add(v, &debts, routes_of(v, write->source), MEETING_JOIN);
    check_action(v, write, write->actions.items[0], debts,
                 write->source ? gates_passed(v, write->source) : (Vec){0});
    if (write->conflict)
        check_action(v, write, &write->conflict->action, debts_of_scan(v, write->target), (Vec){0});
}

static void check_update(Verifier *v, const Query *write) {
    Debts debts = routes_of_from(v, write->from);
    bool staged = stage_finds_rows(v, write);
    if (debts.released && !staged)
        verifier_fail(v, NULL, "the rows that are judged are not tied to those written");
    if (!staged)
        debts_add(v, &debts, debts_of_scan(v, write->target), MEETING_JOIN);
    routes_add_subqueries(v, &debts, write->where);
    check_action(v, write, write->actions.items[0], debts,
                 staged ? gates_passed(v, write) : (Vec){0});
}

static void check_merge(Verifier *v, const Query *write) {
    Debts source = routes_of_from(v, write->from), on = {0};
    routes_add_subqueries(v, &on, write->where);
    debts_compact(v, &source);
    VEC_EACH (const Action, action, write->actions) {
        Debts debts = {0};
        if (action->match != MATCH_NOT_BY_SOURCE)
            debts_add(v, &debts, source, MEETING_JOIN);
        if (action->match != MATCH_NOT_BY_TARGET)
            debts_add(v, &debts, debts_of_scan(v, write->target), MEETING_JOIN);
        if (action->match == MATCH_MATCHED)
            debts_add(v, &debts, on, MEETING_COPY);
        check_action(v, write, action, debts, (Vec){0});
    }
}

void writes_check(Verifier *v, const Query *write) {
    if (write->kind == QUERY_INSERT || write->kind == QUERY_COPY_IN)
        check_insert(v, write);
    else if (write->kind == QUERY_MERGE)
        check_merge(v, write);
    else
        check_update(v, write);
}
