#include "rewriter/verify/debts.h"

enum {
    MOST_SLOTS = 1 << 20
};

bool debts_gate_suits(const Gate *gate) {
    // writes.h checks a cap in a write's own condition, which may be about one row.
    if (gate->label->policy->is_cap && gate->in_action && gate->is_true)
        return true;
    if (gate->label->policy->is_cap && !gate->in_action && !gate->reads_all_rows)
        return false;
    if (gate->label->checkpoint)
        return gate->effect == EFFECT_STOP;
    // Where SQL cannot express the exact resolution, a write may be stopped instead.
    switch (gate->label->policy->resolution) {
    case RESOLUTION_KILL:
        return gate->effect == EFFECT_STOP;
    case RESOLUTION_ASK:
        return gate->effect == EFFECT_TICKET || gate->effect == EFFECT_STOP;
    case RESOLUTION_HIDE:
    case RESOLUTION_REMOVE:
        return gate->effect == EFFECT_FILTER || gate->effect == EFFECT_STOP;
    case RESOLUTION_TUPLE_UDF:
    case RESOLUTION_RELATION_UDF:
        return gate->effect == EFFECT_REPAIR || gate->effect == EFFECT_STOP;
    default:
        return false;
    }
}

static void add_debt(Verifier *v, Vec *list, Debt debt) {
    if (debt.scans && debt.policies.count)
        vec_push(v->arena, list, arena_copy(v->arena, &debt, sizeof debt));
}

static Tally *tally_of(Debts debts, const void *source) {
    VEC_EACH (Tally, tally, debts.tallies)
        if (tally->source == source)
            return tally;
    return NULL;
}

static void add_slot(Verifier *v, Debts *debts, const void *source) {
    if (!tally_of(*debts, source))
        vec_push(v->arena, &debts->tallies,
                 arena_copy(v->arena, &(Tally){source, 1, 0}, sizeof(Tally)));
}

// Whether a source of the policy counts at this scan of `relation`. columns.h checks that an idle
// one does not.
static bool counts(Verifier *v, const Policy *policy, const Range *scan, const Relation *relation,
                   Debts *debts) {
    bool any = false;
    VEC_EACH (const Source, source, policy->sources) {
        bool listed = source->columns.count > 0;
        if (source->row->relation != relation || (listed && vec_has(scan->idle_sources, source)))
            continue;
        any = true;
        if (listed) {
            add_slot(v, debts, source);
            add_slot(v, debts, policy);
        }
    }
    return any;
}

Debts debts_of_scan(Verifier *v, const Range *range) {
    Debts debts = {0};
    Vec ancestry = verifier_ancestry(v, verifier_scanned(range));
    VEC_EACH (const Relation, source, ancestry) {
        const Governing *governing = verifier_governing(v, source);
        Vec policies = governing->listed ? (Vec){0} : governing->judging;
        if (governing->judging.count == 0)
            continue;
        for (int i = 0; governing->listed && i < governing->judging.count; i++)
            if (counts(v, governing->judging.items[i], range, source, &debts))
                vec_push(v->arena, &policies, governing->judging.items[i]);
        add_debt(v, &debts.open, (Debt){source, policies, lineage_mark(v, range)});
        add_slot(v, &debts, source);
    }
    return debts;
}

static int greater(int a, int b) {
    return a > b ? a : b;
}

void debts_add(Verifier *v, Debts *debts, Debts more, Meeting meeting) {
    vec_extend(v->arena, &debts->open, more.open);
    debts->released |= more.released;
    VEC_EACH (const Tally, added, more.tallies) {
        Tally *own = tally_of(*debts, added->source);
        if (!own) {
            own = arena_copy(v->arena, &(Tally){.source = added->source}, sizeof *own);
            vec_push(v->arena, &debts->tallies, own);
        }
        own->copied = greater(own->copied, added->copied);
        if (meeting == MEETING_COPY)
            own->copied = greater(own->copied, added->slots);
        else if (meeting == MEETING_JOIN && own->slots < MOST_SLOTS)
            own->slots += added->slots;
        else
            own->slots = greater(own->slots, added->slots);
    }
}

// Makes one debt of all those that share their list of policies.
void debts_compact(Verifier *v, Debts *debts) {
    Map scans = {0};
    Vec firsts = {0};
    if (debts->open.count < 2)
        return;
    VEC_EACH (const Debt, debt, debts->open) {
        Vec *sets = verifier_get(&scans, debt->policies.items);
        if (!sets) {
            verifier_put(v, &scans, debt->policies.items, sets = ARENA_NEW(v->arena, Vec));
            vec_push(v->arena, &firsts, debt);
        }
        vec_push(v->arena, sets, debt->scans);
    }
    debts->open = (Vec){0};
    VEC_EACH (const Debt, debt, firsts) {
        const Vec *sets = verifier_get(&scans, debt->policies.items);
        add_debt(v, &debts->open,
                 (Debt){debt->source, debt->policies, marks_union(v->arena, *sets)});
    }
}

Debts debts_through(Verifier *v, Debts debts, const Marks *use) {
    Debts marked = {.tallies = debts.tallies};
    VEC_EACH (const Debt, debt, debts.open)
        add_debt(v, &marked.open,
                 (Debt){debt->source, debt->policies, marks_either(v->arena, debt->scans, use)});
    return marked;
}

static bool has_idle_source(const Policy *policy, const Relation *relation, Vec idle) {
    VEC_EACH (const Source, source, policy->sources)
        if (source->row->relation == relation && source->columns.count && vec_has(idle, source))
            return true;
    return false;
}

Debts debts_without_idle(Verifier *v, Debts debts, Vec idle) {
    Debts rest = {.released = debts.released};
    if (idle.count == 0)
        return debts;
    VEC_EACH (const Tally, tally, debts.tallies)
        if (!vec_has(idle, tally->source))
            vec_push(v->arena, &rest.tallies, tally);
    VEC_EACH (const Debt, debt, debts.open) {
        Debt left = {debt->source, {0}, debt->scans};
        VEC_EACH (const Policy, policy, debt->policies)
            if (!has_idle_source(policy, debt->source, idle))
                vec_push(v->arena, &left.policies, policy);
        add_debt(v, &rest.open, left);
    }
    return rest;
}

Debts debts_when_picking(Verifier *v, Debts debts) {
    Debts rest = {.released = debts.released};
    VEC_EACH (const Tally, tally, debts.tallies)
        if (!vec_has(v->updated, tally->source))
            vec_push(v->arena, &rest.tallies, tally);
    VEC_EACH (const Debt, debt, debts.open) {
        Debt left = *debt;
        if (vec_has(v->updated, debt->source)) {
            left.policies = (Vec){0};
            VEC_EACH (const Policy, policy, debt->policies)
                if (!verifier_means_old_row(v, policy, debt->source))
                    vec_push(v->arena, &left.policies, policy);
        }
        add_debt(v, &rest.open, left);
    }
    return rest;
}

// Adds to `after` what is left of one debt.
static void pay_debt(Verifier *v, const Debt *debt, const Map *gates, Debts *after) {
    Debt untouched = {debt->source, {0}, debt->scans}, checked = untouched;
    VEC_EACH (const Policy, policy, debt->policies) {
        const Vec *own = verifier_get(gates, policy);
        const Marks *left = debt->scans;
        bool checkpoint = false;
        for (int i = 0; own && i < own->count; i++) {
            const Gate *gate = own->items[i];
            if (!debts_gate_suits(gate))
                continue;
            left = marks_without(v->arena, left, gates_covered(v, gate, debt->source));
            checkpoint |= gate->label->checkpoint;
        }
        if (checkpoint)
            vec_push(v->arena, &checked.policies, policy);
        if (left == debt->scans)
            vec_push(v->arena, &untouched.policies, policy);
        else if (left)
            add_debt(v, &after->open, (Debt){debt->source, VEC_OF(v->arena, policy), left});
    }
    add_debt(v, &after->open, untouched.policies.count == debt->policies.count ? *debt : untouched);
    add_debt(v, &after->checked, checked.policies.count == debt->policies.count ? *debt : checked);
}

Debts debts_pay(Verifier *v, Debts debts, Vec gates) {
    if (gates.count == 0)
        return debts;
    Debts after = {.tallies = debts.tallies, .released = debts.released};
    Map by_policy = gates_by_policy(v, gates);
    VEC_EACH (const Gate, gate, gates)
        after.released |= gates_judges_output(gate);
    VEC_EACH (const Debt, debt, debts.open)
        pay_debt(v, debt, &by_policy, &after);
    return after;
}

static int slots_of(Debts debts, const void *source) {
    const Tally *tally = tally_of(debts, source);
    return tally ? greater(tally->slots, tally->copied) : 0;
}

bool debts_can_assign(Debts debts, const Policy *policy) {
    int listed = 0;
    VEC_EACH (const Source, source, policy->sources) {
        int slots = slots_of(debts, source->row->relation);
        if (source->columns.count &&
            (!slots_of(debts, source) || slots_of(debts, policy) < ++listed))
            return false;
        VEC_EACH (const Source, other, policy->sources)
            slots -= other->row->relation == source->row->relation;
        if (slots < 0)
            return false;
    }
    return true;
}

// Whether a policy that some scan owes applies to the rows.
static bool has_assignment(Debts debts, const Policy *policy) {
    return policy->sources.count == 1 || debts_can_assign(debts, policy);
}

static void fail(Verifier *v, const Policy *policy, const char *place) {
    verifier_fail(v, policy, arena_printf(v->arena, "rows reach %s unjudged", place));
}

void debts_demand_paid(Verifier *v, Debts debts, const Relation *sink, ActionKind kind,
                       const char *place) {
    Vec sinks = verifier_ancestry(v, sink);
    VEC_EACH (const Debt, debt, debts.open)
        VEC_EACH (const Policy, policy, debt->policies)
            if ((!policy->sink ||
                 (vec_has(sinks, policy->sink->relation) && verifier_is_for(policy, kind))) &&
                has_assignment(debts, policy))
                fail(v, policy, place);
}

static bool is_about_old_row(const Verifier *v, const Policy *policy) {
    VEC_EACH (const Source, source, policy->sources)
        if (verifier_means_old_row(v, policy, source->row->relation))
            return true;
    return false;
}

void debts_demand_checked(Verifier *v, Debts debts, const char *place) {
    if (debts.released)
        verifier_fail(v, NULL, arena_printf(v->arena, "rows are removed before %s", place));
    VEC_EACH (const Debt, debt, debts.open)
        VEC_EACH (const Policy, policy, debt->policies)
            if (!is_about_old_row(v, policy) && has_assignment(debts, policy))
                fail(v, policy, place);
}
