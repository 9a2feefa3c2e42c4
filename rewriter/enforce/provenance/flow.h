// How witnesses move through a normalised query (section 2 of the contract).
//
// A flow stands for the rows at one point of the SQL, and can make expressions that are valid
// there. It adds columns to the queries below only when it is asked for something that needs them.
// NULL in every annotation means one witness that binds nothing. So a null-extended row, an
// aggregate over no rows and the other branch of a union need no special case.
#pragma once

#include "rewriter/enforce/common/enforcer.h"

typedef enum FlowKind {
    FLOW_SCAN,    // one witness, from `range`
    FLOW_PRODUCT, // every pairing of the children's witnesses; with no child, one empty witness
    FLOW_MERGE,   // those of all the child's rows that `query` groups together, and `filter` admits
    FLOW_SUBQUERY, // the child's, seen through the subquery or CTE `range`
    FLOW_UNION,    // those of the left or the right child: the two sides of UNION ALL
} FlowKind;

enum {
    SLOT_NONE = -1
};

typedef struct Slot {
    const Relation *relation; // a source
    // Its number in the child `child`. In a choice: in the left child, and `right` in the right
    // one.
    int child, inner, right;
    bool flat;            // all witnesses of a row bind it to the same base row, or none does
    bool total;           // every witness of every row binds it
    bool in_update_where; // it is in a subquery of an update's WHERE
    int cohort;           // each witness binds all or none of the slots with the same number here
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

// For each source of a policy, its slot in some flow, or SLOT_NONE.
typedef struct Slots {
    const int *of;
    int count;
} Slots;

// The flow where the query's targets are evaluated. A set operation's is a choice, and its
// expressions are those of layer_branches(). Ask only once the query's FROM is final.
Flow *flow_of(Enforcer *e, Query *query);
// For a query whose flow is not the plain one.
void flow_set(Enforcer *e, Query *query, Flow *flow);

// The product of a FROM list.
Flow *flow_from(Enforcer *e, Vec from);
Flow *flow_product(Enforcer *e, Vec children);
Flow *flow_merge(Enforcer *e, Query *query, Flow *child, Expr *filter);
Flow *flow_subquery(Enforcer *e, Range *range, Flow *child);
// With `shared`, a relation's slots on both sides are paired off, as in a union.
Flow *flow_union(Enforcer *e, Flow *left, Flow *right, bool shared);
// A scan with the one slot of `source`, whatever policies are active.
Flow *flow_scan_as(Enforcer *e, Range *range, const Relation *source);

static inline Flow *flow_child(const Flow *flow, int index) {
    return flow->children.items[index];
}

// The same slots in a child.
Slots flow_project(Enforcer *e, const Flow *flow, int child, Slots slots);
bool flow_has_any(Slots slots);
bool flow_is_flat(const Flow *flow, Slots slots);
bool flow_has_total(const Flow *flow, Slots slots);
// Whether every witness binds every slot.
bool flow_is_total(const Flow *flow);
