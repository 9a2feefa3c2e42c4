// Describes how witnesses move through a normalised query (docs/verdicts.md, "Witnesses").
//
// A flow stands for the rows at one point of the SQL. Flows form a tree that mirrors the query,
// with a slot for each scan of a source:
//
//     SELECT count(*) FROM r, (SELECT k FROM s GROUP BY k) q
//     merge(product(scan r, subquery(merge(product(scan s)))))
//
// Building a flow leaves the query as it is. annotation.h adds columns to it later, when a verdict
// needs to know something about the witnesses.
#pragma once

#include "rewriter/enforce/common/enforcer.h"

typedef enum FlowKind {
    FLOW_SCAN,     // each row of `range` is its own witness
    FLOW_PRODUCT,  // every pairing of the children's witnesses; with no child, one empty witness
    FLOW_MERGE,    // the witnesses of all rows that `query` groups together and `filter` admits
    FLOW_SUBQUERY, // the child's witnesses, seen through the subquery or CTE `range`
    FLOW_UNION,    // the witnesses of the left or the right child, as in UNION ALL
} FlowKind;

enum {
    SLOT_NONE = -1
};

// One mention of a source, as seen from one flow.
typedef struct Slot {
    const Relation *relation; // a source
    // Where it comes from: it is slot `inner` of the flow's child number `child`. In a union it is
    // slot `inner` of the left child and slot `right` of the right one, and either may be
    // SLOT_NONE.
    int child, inner, right;
    bool flat;            // all witnesses of a row bind it to the same base row, or none does
    bool total;           // every witness of every row binds it
    bool in_update_where; // it is in a subquery of an update's WHERE
    int cohort;           // each witness binds all or none of the slots with the same number here
    Vec idle;             // of Source: those that may not be assigned to it (prepare/idle.h)
} Slot;

typedef struct Flow {
    FlowKind kind;
    Slot *slots;
    int count;
    bool merges;  // a row may have several witnesses
    Vec children; // of Flow
    Range *range;
    Query *query;
    Expr *filter;
} Flow;

// Some slots of one flow, usually an assignment: for each source of a policy, the number of its
// slot or SLOT_NONE.
typedef struct Slots {
    const int *of;
    int count;
} Slots;

// The flow at the point where the query's select list is evaluated. The result is cached, so call
// this only once the query's FROM is final. A set operation has a FLOW_UNION, and expressions for
// it come in pairs from layer_branches().
Flow *flow_of(Enforcer *e, Query *query);
// Sets what flow_of() returns, for a query whose flow does not follow from its form.
void flow_set(Enforcer *e, Query *query, Flow *flow);

// The product of a FROM list.
Flow *flow_from(Enforcer *e, Vec from);
Flow *flow_product(Enforcer *e, Vec children);
Flow *flow_merge(Enforcer *e, Query *query, Flow *child, Expr *filter);
Flow *flow_subquery(Enforcer *e, Range *range, Flow *child);
// With `shared`, the slots that a relation has on the two sides are paired into common slots, as
// UNION requires. Without it, each side keeps its own.
Flow *flow_union(Enforcer *e, Flow *left, Flow *right, bool shared);
// A scan with the one slot of `source`, whatever policies are active.
Flow *flow_scan_as(Enforcer *e, Range *range, const Relation *source);

static inline Flow *flow_child(const Flow *flow, int index) {
    return flow->children.items[index];
}

// Translates the numbers of slots into those of one child. Slots of other children become
// SLOT_NONE.
Slots flow_project(Enforcer *e, const Flow *flow, int child, Slots slots);
// Whether any of the slots is not SLOT_NONE.
bool flow_has_any(Slots slots);
// Whether all of the slots are flat. Their columns then have one value for each row, and need no
// aggregate.
bool flow_is_flat(const Flow *flow, Slots slots);
// Whether one of the slots is bound by every witness.
bool flow_has_total(const Flow *flow, Slots slots);
// Whether every witness binds every slot.
bool flow_is_total(const Flow *flow);
