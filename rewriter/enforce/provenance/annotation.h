// Asking a flow for an expression, and the annotations that every strategy needs.
#pragma once

#include "rewriter/enforce/provenance/flow.h"

typedef struct Annotation Annotation;

struct Annotation {
    const void *identity; // the same for two questions that have the same answer
    const Type *type;     // of the answer, if known
    // Answers for a scan, a product or a merge. NULL stands for SQL's NULL.
    Expr *(*compute)(Enforcer *e, Flow *flow, Slots slots, const Annotation *annotation);
    const void *data;
};

// The answer where the flow is, or NULL. It passes through subqueries as a new column, one for
// each distinct question. A question about slots is not put to a flow that has none of them.
Expr *annotation_get(Enforcer *e, Flow *flow, Slots slots, const Annotation *annotation);
// One address for each distinct text.
const void *annotation_identity(Enforcer *e, const char *text);
// An aggregate over the rows that a merge brings together. A NULL `arg` is `*`.
Expr *annotation_aggregate(Enforcer *e, const Flow *merge, const char *name, Expr *arg);

// True if some witness of the row binds the slot; else false or NULL.
Expr *annotation_is_bound(Enforcer *e, Flow *flow, int slot);
// The value in a flat slot of the column that `column` means in a policy's source. NULL if unbound.
Expr *annotation_value(Enforcer *e, Flow *flow, int slot, const Expr *column);
// The number of the row's witnesses, where NULL means 1. Returns NULL if it is always 1.
Expr *annotation_weight(Enforcer *e, Flow *flow);
// The product of the weights of a product's children, leaving out the child `except`. Never NULL
// as a value. Returns NULL if it is always 1.
Expr *annotation_weight_without(Enforcer *e, Flow *product, int except);
// `value` times `weight`, where either may be absent.
Expr *annotation_times(Enforcer *e, Expr *value, Expr *weight);
// `weight`, or 1 where it is NULL.
Expr *annotation_at_least_one(Enforcer *e, Expr *weight);
const Type *annotation_weight_type(Enforcer *e);
