#include "rewriter/enforce/aggregate/full_push.h"

#include "base/buf.h"
#include "rewriter/enforce/aggregate/dependence.h"
#include "rewriter/enforce/aggregate/sets.h"
#include "rewriter/enforce/common/constraint.h"
#include "rewriter/enforce/common/grouping.h"
#include "rewriter/enforce/common/layer.h"
#include "rewriter/enforce/common/repeatable.h"
#include "rewriter/enforce/provenance/annotation.h"
#include "sql/print/print.h"

typedef struct Push {
    const Application *application;
    const BagAggregate *aggregate;
    bool whole;
    const Sets *sets; // if set, the parts are sets
    Map possible;     // caches is_possible(), which reaches a CTE's flow once for each use
} Push;

// Finds the one child of a product that can compute the aggregate by itself, or returns -1. If the
// assignment has slots in other children too, the bag also holds witnesses that bind nothing in
// this child. So either there must be none of those, or the aggregate must ignore them.
static int deciding_child(Enforcer *e, const Push *push, const Flow *product, Slots slots) {
    int child = -1, only = -1, with_total = -1;
    bool spread = false;
    for (int i = 0; i < slots.count; i++) {
        if (slots.of[i] == SLOT_NONE)
            continue;
        const Slot *slot = &product->slots[slots.of[i]];
        if (push->aggregate->reads[i] && child >= 0 && child != slot->child)
            return -1;
        child = push->aggregate->reads[i] ? slot->child : child;
        spread |= only >= 0 && only != slot->child;
        only = slot->child;
        with_total = slot->total ? slot->child : with_total;
    }
    if (!spread)
        return only;
    if (child < 0)
        return push->aggregate->strict ? only : with_total;
    if (push->aggregate->strict)
        return child;
    Slots own = flow_project(e, product, child, slots);
    for (int i = 0; i < slots.count; i++)
        if (own.of[i] != SLOT_NONE && product->slots[slots.of[i]].total)
            return child;
    return -1;
}

static bool others_merge(const Flow *product, int child) {
    VEC_EACH (const Flow, other, product->children)
        if (other_at != child && other->merges)
            return true;
    return false;
}

// Whether all the rows in a group of the merge that have the slots have the same witnesses in them.
// They come from one row of a subquery: its only one, or the one that the group's keys determine.
// The backend may evaluate that subquery many times, so it must be repeatable.
static bool has_one_bag(const Push *push, const Flow *merge, Slots slots) {
    Enforcer *e = push->application->e;
    const Flow *flow = flow_child(merge, 0);
    bool inside = false; // of a subquery
    while (flow->kind != FLOW_SCAN && flow->kind != FLOW_UNION) {
        int child = flow->kind == FLOW_PRODUCT ? deciding_child(e, push, flow, slots) : 0;
        if (child < 0)
            return false;
        if (flow->kind == FLOW_MERGE && flow->query->group.count == 0)
            return inside;
        if (flow->kind == FLOW_SUBQUERY) {
            const Query *query = tree_range_query(flow->range);
            if (!inside && !repeatable_but_for_ties(e, query))
                return false;
            if (!inside && dependence_on_keys(e, merge->query, flow->range))
                return true;
            if (flow->range->lateral && layer_outer_columns(e, query).count)
                return false;
            if (layer_has_limit_one(query))
                return true;
            inside = true;
        }
        slots = flow_project(e, flow, child, slots);
        flow = flow_child(flow, child);
    }
    return false;
}

// Whether a merge of rows that are groups themselves can take the aggregate from any one of them.
// The idempotent aggregates have no need to, since they combine.
static bool passes_through(const Push *push, const Flow *merge, Slots slots) {
    const BagAggregate *aggregate = push->aggregate;
    return (aggregate->call->distinct || aggregate->ignores_scale) &&
           !constraint_is_call(aggregate->call, CONSTRAINT_IDEMPOTENT) &&
           type_is(aggregate->call->type, BAG_AGGREGATE_HAS_MIN) && has_one_bag(push, merge, slots);
}

// Whether compute() can build the aggregate at this flow. That is checked first, because compute()
// adds columns to the query as it goes.
static bool is_possible(Push *push, const Flow *flow, Slots slots) {
    Enforcer *e = push->application->e;
    bool unweighted = push->whole && push->aggregate->counts_duplicates;
    if (!flow_has_any(slots))
        return true;
    if (flow_is_flat(flow, slots))
        return !push->whole;
    if (flow->kind == FLOW_PRODUCT) {
        int child = deciding_child(e, push, flow, slots);
        return child >= 0 &&
               !(unweighted && !push->aggregate->ignores_scale && others_merge(flow, child)) &&
               is_possible(push, flow_child(flow, child), flow_project(e, flow, child, slots));
    }
    bool sorts = push->aggregate->call->distinct || push->aggregate->call->order.count;
    bool is_first_merge = flow->kind == FLOW_MERGE && flow_is_flat(flow_child(flow, 0), slots);
    if (is_first_merge && (push->whole || push->sets))
        return (!sorts || grouping_can_sort(e, flow->query)) &&
               !(unweighted && flow_child(flow, 0)->merges);
    if (flow->kind == FLOW_MERGE && push->whole && !passes_through(push, flow, slots))
        return false;

    Buf key = {0};
    buf_add(&key, (const void *[]){flow}, sizeof(void *));
    buf_add(&key, slots.of, sizeof(int) * (size_t)slots.count);
    bool possible = true;
    if (!map_get_bytes(&push->possible, key.data, key.length)) {
        VEC_EACH (const Flow, child, flow->children)
            possible = possible && is_possible(push, child, flow_project(e, flow, child_at, slots));
        *map_place(e->arena, &push->possible, key.data, key.length) = push;
    }
    buf_free(&key);
    return possible;
}

// The condition under which a witness counts: it is in the bag, and passes the aggregate's FILTER.
static Expr *admitted(const Push *push, Flow *flow, Slots slots) {
    Enforcer *e = push->application->e;
    return make_and(
        e->arena, push->aggregate->strict ? NULL : application_in_bag(e, flow, slots),
        application_copy_at(push->application, push->aggregate->call->filter, flow, slots));
}

static Expr *aggregate_as_written(const Push *push, Flow *merge, Slots slots) {
    Arena *arena = push->application->e->arena;
    Expr call = *push->aggregate->call;
    call.filter = NULL;
    Expr *aggregate = application_copy_at(push->application, &call, flow_child(merge, 0), slots);
    aggregate->over_bag = false;
    aggregate->owner = merge->query;
    aggregate->filter = make_and(arena, copy_expr(arena, merge->filter),
                                 admitted(push, flow_child(merge, 0), slots));
    return aggregate;
}

// What one row adds to the aggregate where the slots are flat: the argument, times the row's weight
// if duplicates count.
static Expr *one_part(const Push *push, Flow *flow, Slots slots) {
    Enforcer *e = push->application->e;
    Expr *part =
        application_copy_at(push->application, tree_arg(push->aggregate->call, 0), flow, slots);
    Expr *condition = admitted(push, flow, slots);
    if (condition)
        part = make_case(e->arena, condition, part, NULL);
    if (!push->aggregate->counts_duplicates)
        return part;
    return annotation_times(e, part, annotation_at_least_one(e, annotation_weight(e, flow)));
}

static Expr *compute_merged(Enforcer *e, Flow *merge, Slots slots, const Annotation *annotation) {
    const Push *push = annotation->data;
    Flow *rows = flow_child(merge, 0);
    if (push->whole && flow_is_flat(rows, slots))
        return aggregate_as_written(push, merge, slots);
    if (push->sets && flow_is_flat(rows, slots))
        return sets_of_values(e, push->sets, merge, one_part(push, rows, slots));
    Expr *part = annotation_get(e, rows, slots, annotation);
    if (push->sets)
        return sets_unite(e, push->sets, merge, part);
    return annotation_aggregate(e, merge, push->whole ? "min" : push->aggregate->call->text, part);
}

static Expr *compute(Enforcer *e, Flow *flow, Slots slots, const Annotation *annotation) {
    const Push *push = annotation->data;
    if (flow_is_flat(flow, slots)) {
        Expr *part = one_part(push, flow, slots);
        return push->sets ? sets_of_value(e, push->sets, part) : part;
    }
    if (flow->kind == FLOW_MERGE)
        return compute_merged(e, flow, slots, annotation);
    int child = deciding_child(e, push, flow, slots);
    Expr *part =
        annotation_get(e, flow_child(flow, child), flow_project(e, flow, child, slots), annotation);
    if (push->whole || !push->aggregate->counts_duplicates)
        return part;
    return annotation_times(e, part, annotation_weight_without(e, flow, child));
}

// The identity comes from the aggregate's text, so policies with the same aggregate share a column.
static const void *identity_of(const Push *push) {
    Enforcer *e = push->application->e;
    Buf text = {0};
    buf_printf(&text, "%d %lld %s", push->whole, push->sets ? push->sets->full : 0,
               print_expr_text(e->arena, push->aggregate->call));
    VEC_EACH (const Source, source, push->application->active->policy->sources)
        buf_add_quoted(&text, source->row->alias ? source->row->alias : source->row->relation->name,
                       '"');
    return annotation_identity(e, buf_finish(&text, e->arena));
}

// Lets assignments share a column. A strict aggregate that reads one source depends on that
// source's slot alone, so it is restated for the first source of the same relation. Under SOURCE r
// a, r b, max(b.cost) with b=x and max(a.cost) with a=x then become the same annotation.
static void narrow(Application *application, BagAggregate *aggregate) {
    Arena *arena = application->e->arena;
    int count = application->slots.count, read = -1, first = 0;
    Source *const *sources = (Source *const *)application->active->policy->sources.items;
    for (int i = 0; i < count; i++) {
        if (aggregate->reads[i] && read >= 0)
            return;
        read = aggregate->reads[i] ? i : read;
    }
    if (count == 1 || read < 0 || !aggregate->strict)
        return;
    while (sources[first]->row->relation != sources[read]->row->relation)
        first++;
    int *slots = ARENA_ARRAY(arena, int, count);
    bool *reads = ARENA_ARRAY(arena, bool, count);
    for (int i = 0; i < count; i++)
        slots[i] = i == first ? application->slots.of[read] : SLOT_NONE;
    reads[first] = true;
    Copier copier = {.arena = arena};
    copy_redirect(&copier, sources[read]->row, sources[first]->row);
    application->slots.of = slots;
    aggregate->reads = reads;
    aggregate->call = copy_expr_with(&copier, aggregate->call);
}

static Expr *push_aggregate(Application narrowed, BagAggregate own, bool whole, const Sets *sets) {
    narrow(&narrowed, &own);
    const Application *application = &narrowed;
    const BagAggregate *aggregate = &own;
    Push push = {.application = application, .aggregate = aggregate, .whole = whole, .sets = sets};
    Flow *flow = application->subject->flow;
    if (!whole && flow_is_flat(flow, application->slots))
        return compute(application->e, flow, application->slots, &(Annotation){.data = &push});
    if (aggregate->reads_the_row || !flow_has_any(application->slots) ||
        !is_possible(&push, flow, application->slots))
        return NULL;
    const Type *type =
        sets ? type_array_of(application->e->arena, sets->element) : aggregate->call->type;
    Annotation annotation = {identity_of(&push), type, compute, &push};
    return annotation_get(application->e, flow, application->slots, &annotation);
}

Expr *full_push_whole(const Application *application, const BagAggregate *aggregate) {
    return push_aggregate(*application, *aggregate, true, NULL);
}

Expr *full_push_parts(const Application *application, const BagAggregate *aggregate) {
    return push_aggregate(*application, *aggregate, false, NULL);
}

Expr *full_push_sets(const Application *application, const BagAggregate *aggregate) {
    Sets sets;
    if (flow_is_flat(application->subject->flow, application->slots) ||
        !sets_suit(application, aggregate, &sets))
        return NULL;
    Expr *set = push_aggregate(*application, *aggregate, false, &sets);
    return set ? sets_count(application->e, &sets, set) : NULL;
}
