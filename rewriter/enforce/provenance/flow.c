#include "rewriter/enforce/provenance/flow.h"

#include "rewriter/enforce/common/layer.h"

// Uses of CTEs and pairings in unions multiply slots, so a short statement can have very many.
enum {
    MOST_SLOTS = 20000
};

static Flow *new_flow(Enforcer *e, FlowKind kind, Vec children, long long slots) {
    Flow *flow = ARENA_NEW(e->arena, Flow);
    *flow = (Flow){.kind = kind, .children = children};
    if (slots > MOST_SLOTS)
        error_refuse(e->error, "Split it into smaller statements.",
                     "the statement reads its sources in more than %d ways", MOST_SLOTS);
    if (!enforcer_failed(e))
        flow->slots = ARENA_ARRAY(e->arena, Slot, slots);
    VEC_EACH (const Flow, child, children)
        flow->merges |= child->merges;
    return flow;
}

static void add_slot(Flow *flow, Slot slot) {
    if (flow->slots)
        flow->slots[flow->count++] = slot;
}

// Adds a child's slots to the flow. `whole` says that the child takes part in every row, which is
// not so on the nullable side of an outer join.
static void adopt_slots(Flow *flow, int child, bool whole) {
    const Flow *from = flow_child(flow, child);
    int offset = flow->count, newly_partial = SLOT_NONE;
    for (int i = 0; i < from->count; i++) {
        Slot slot = from->slots[i];
        if (slot.total && !whole && newly_partial == SLOT_NONE)
            newly_partial = offset + i;
        slot.cohort = slot.total ? newly_partial : slot.cohort + offset;
        slot.total &= whole;
        slot.child = child;
        slot.inner = i;
        add_slot(flow, slot);
    }
}

static Flow *scan(Enforcer *e, Range *range, Vec sources) {
    Flow *flow = new_flow(e, FLOW_SCAN, (Vec){0}, sources.count);
    flow->range = range;
    VEC_EACH (const Relation, source, sources)
        add_slot(flow, (Slot){.relation = source,
                              .flat = true,
                              .total = true,
                              .cohort = SLOT_NONE,
                              .idle = range->idle_sources});
    return flow;
}

Flow *flow_scan_as(Enforcer *e, Range *range, const Relation *source) {
    return scan(e, range, VEC_OF(e->arena, source));
}

Flow *flow_subquery(Enforcer *e, Range *range, Flow *child) {
    Flow *flow = new_flow(e, FLOW_SUBQUERY, VEC_OF(e->arena, child), child->count);
    flow->range = range;
    adopt_slots(flow, 0, true);
    for (int i = 0; i < flow->count; i++) {
        Slot *slot = &flow->slots[i];
        slot->in_update_where |= range->picks_rows;
        if (range->kind == RANGE_CTE && range->idle_sources.count) {
            slot->idle = vec_copy(e->arena, slot->idle);
            vec_extend(e->arena, &slot->idle, range->idle_sources);
        }
    }
    return flow;
}

// Whether every group has at least one row. Without a key outside grouping sets, there can be an
// aggregate over no rows.
static bool has_plain_key(const Query *query) {
    VEC_EACH (const Expr, key, query->group)
        if (key->kind != EXPR_GROUPING_SET)
            return true;
    return false;
}

Flow *flow_merge(Enforcer *e, Query *query, Flow *child, Expr *filter) {
    Flow *flow = new_flow(e, FLOW_MERGE, VEC_OF(e->arena, child), child->count);
    flow->query = query;
    flow->filter = filter;
    flow->merges = true;
    adopt_slots(flow, 0, has_plain_key(query) && !filter);
    for (int i = 0; i < flow->count; i++)
        flow->slots[i].flat = false;
    return flow;
}

static Flow *product(Enforcer *e, Vec children, Vec nullable) {
    long long slots = 0;
    VEC_EACH (const Flow, child, children)
        slots += child->count;
    Flow *flow = new_flow(e, FLOW_PRODUCT, children, slots);
    for (int i = 0; i < children.count; i++)
        adopt_slots(flow, i, i >= nullable.count || !nullable.items[i]);
    return flow;
}

Flow *flow_product(Enforcer *e, Vec children) {
    return product(e, children, (Vec){0});
}

// ---- Unions

static int count_of(const Flow *flow, const Relation *relation) {
    int count = 0;
    for (int i = 0; i < flow->count; i++)
        count += flow->slots[i].relation == relation;
    return count;
}

// A shared slot counts for a source if either of its sides does.
static Vec idle_in_both(Enforcer *e, const Slot *a, const Slot *b) {
    Vec both = {0};
    VEC_EACH (const Source, source, a->idle)
        if (vec_has(b->idle, source))
            vec_push(e->arena, &both, source);
    return both;
}

static void add_pair(Enforcer *e, Flow *flow, int left, int right) {
    const Slot *a = left == SLOT_NONE ? NULL : &flow_child(flow, 0)->slots[left];
    const Slot *b = right == SLOT_NONE ? NULL : &flow_child(flow, 1)->slots[right];
    if (!a && !b)
        return;
    bool total = a && b && a->total && b->total;
    add_slot(flow,
             (Slot){.relation = a ? a->relation : b->relation,
                    .inner = left,
                    .right = right,
                    .flat = (!a || a->flat) && (!b || b->flat),
                    .total = total,
                    .in_update_where = (!a || a->in_update_where) && (!b || b->in_update_where),
                    .cohort = total ? SLOT_NONE : flow->count,
                    .idle = idle_in_both(e, a ? a : b, b ? b : a)});
}

Flow *flow_union(Enforcer *e, Flow *left, Flow *right, bool shared) {
    long long slots = left->count + right->count;
    for (int i = 0; shared && i < left->count; i++)
        slots += count_of(right, left->slots[i].relation);
    Flow *flow = new_flow(e, FLOW_UNION, VEC_OF(e->arena, left, right), slots);
    for (int i = 0; flow->slots && i < left->count; i++) {
        int before = flow->count;
        for (int j = 0; shared && j < right->count; j++)
            if (left->slots[i].relation == right->slots[j].relation)
                add_pair(e, flow, i, j);
        if (flow->count == before)
            add_pair(e, flow, i, SLOT_NONE);
    }
    for (int j = 0; flow->slots && j < right->count; j++)
        if (!shared || count_of(left, right->slots[j].relation) == 0)
            add_pair(e, flow, SLOT_NONE, j);
    return flow;
}

// ---- From a query

typedef struct Factors {
    Vec flows, nullable;
} Factors;

// Adds a child to a product. One without slots is left out, unless its number of witnesses counts.
static void add_factor(Enforcer *e, Factors *factors, Flow *flow, bool nullable) {
    if (flow->count == 0 && !(flow->merges && e->weighted))
        return;
    vec_push(e->arena, &factors->flows, flow);
    vec_push(e->arena, &factors->nullable, nullable ? flow : NULL);
}

static void add_factors(Enforcer *e, Factors *factors, Range *range, bool nullable) {
    if (range->kind == RANGE_JOIN) {
        add_factors(e, factors, range->left, nullable || range->join >= JOIN_RIGHT);
        add_factors(e, factors, range->right,
                    nullable || range->join == JOIN_LEFT || range->join == JOIN_FULL);
        return;
    }
    if (range->judged_elsewhere)
        return;
    const Relation *scanned = enforcer_scanned(range);
    if (scanned) {
        Vec sources = {0}, ancestry = enforcer_ancestry(e, scanned);
        VEC_EACH (const Relation, member, ancestry)
            if (vec_has(e->sources, member))
                vec_push(e->arena, &sources, member);
        enforcer_map_put(e, &e->scanned, range, range);
        add_factor(e, factors, scan(e, range, sources), nullable);
    }
    if (tree_range_query(range))
        add_factor(e, factors, flow_subquery(e, range, flow_of(e, tree_range_query(range))),
                   nullable);
}

Flow *flow_from(Enforcer *e, Vec from) {
    Factors factors = {0};
    VEC_EACH (Range, range, from)
        add_factors(e, &factors, range, false);
    return product(e, factors.flows, factors.nullable);
}

void flow_set(Enforcer *e, Query *query, Flow *flow) {
    enforcer_map_put(e, &e->flows, query, flow);
}

// Normalising leaves DISTINCT, or a set operation other than UNION ALL, only where no witnesses
// pass through it. Those get an empty flow.
Flow *flow_of(Enforcer *e, Query *query) {
    Flow *flow = enforcer_map_get(&e->flows, query);
    if (flow)
        return flow;
    if (query->kind == QUERY_SELECT && !query->distinct) {
        flow = flow_from(e, query->from);
        if (query->aggregated)
            flow = flow_merge(e, query, flow, NULL);
    } else if (query->kind == QUERY_SET && query->set == SET_UNION && query->all) {
        flow = flow_union(e, flow_of(e, query->left), flow_of(e, query->right), true);
    } else {
        flow = flow_product(e, (Vec){0});
    }
    flow_set(e, query, flow);
    return flow;
}

// ---- Slots

Slots flow_project(Enforcer *e, const Flow *flow, int child, Slots slots) {
    int *inner = ARENA_ARRAY(e->arena, int, slots.count);
    for (int i = 0; i < slots.count; i++) {
        const Slot *slot = slots.of[i] == SLOT_NONE ? NULL : &flow->slots[slots.of[i]];
        if (slot && flow->kind == FLOW_UNION)
            inner[i] = child == 0 ? slot->inner : slot->right;
        else
            inner[i] = slot && slot->child == child ? slot->inner : SLOT_NONE;
    }
    return (Slots){inner, slots.count};
}

bool flow_has_any(Slots slots) {
    for (int i = 0; i < slots.count; i++)
        if (slots.of[i] != SLOT_NONE)
            return true;
    return false;
}

bool flow_is_flat(const Flow *flow, Slots slots) {
    for (int i = 0; i < slots.count; i++)
        if (slots.of[i] != SLOT_NONE && !flow->slots[slots.of[i]].flat)
            return false;
    return true;
}

bool flow_has_total(const Flow *flow, Slots slots) {
    for (int i = 0; i < slots.count; i++)
        if (slots.of[i] != SLOT_NONE && flow->slots[slots.of[i]].total)
            return true;
    return false;
}

bool flow_is_total(const Flow *flow) {
    for (int i = 0; i < flow->count; i++)
        if (!flow->slots[i].total)
            return false;
    return true;
}
