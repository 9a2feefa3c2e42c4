// An annotation is a value about a row's witnesses that the backend computes along with the row.
// This module gets one at any flow, and adds the columns that bring it up through subqueries:
//
//     SELECT q.k FROM (SELECT k FROM r GROUP BY k) q
//     SELECT q.k, q.most FROM (SELECT k, max(cost) most FROM r GROUP BY k) q
//
// In every annotation, NULL means one witness that binds nothing. So a null-extended row, an
// aggregate over no rows and the other branch of a union need no special case.
//
// The words are those of flow.h. A *product* is a join, which pairs witnesses. A *merge* is a
// grouping, which pools them. A slot is *flat* if all of a row's witnesses have the same row in it.
#pragma once

#include "rewriter/enforce/provenance/flow.h"

typedef struct Annotation Annotation;

struct Annotation {
    const void *identity; // equal for two annotations that can share a column
    const Type *type;     // of the value, if known
    // Builds the value at a scan, a product or a merge. A NULL result stands for SQL's NULL.
    Expr *(*compute)(Enforcer *e, Flow *flow, Slots slots, const Annotation *annotation);
    const void *data;
};

// Returns an expression for the annotation that is valid at the flow. Each distinct annotation adds
// one column to each subquery on its way. Returns NULL if `slots` has entries and all are
// SLOT_NONE.
Expr *annotation_get(Enforcer *e, Flow *flow, Slots slots, const Annotation *annotation);
// Makes an identity from a text: equal texts give the same address.
const void *annotation_identity(Enforcer *e, const char *text);
// An aggregate over the rows that a merge brings together. A NULL `arg` is `*`.
Expr *annotation_aggregate(Enforcer *e, const Flow *merge, const char *name, Expr *arg);

// An expression that is true if some witness of the row binds the slot, and else false or NULL.
Expr *annotation_is_bound(Enforcer *e, Flow *flow, int slot);
// The value of a source's column in the base row that a flat slot is bound to, or SQL's NULL where
// it is unbound. `column` is the column as the constraint has it.
Expr *annotation_value(Enforcer *e, Flow *flow, int slot, const Expr *column);
// A row's weight is the number of its witnesses. The expression may yield NULL, which means 1. The
// function returns NULL if the weight is always 1.
Expr *annotation_weight(Enforcer *e, Flow *flow);
// Multiplies the weights of a product's children, leaving out the child `except`. That is how often
// the join repeats each witness of that child. The expression never yields NULL. The function
// returns NULL if the result is always 1.
Expr *annotation_weight_without(Enforcer *e, Flow *product, int except);
// `value` times `weight`. If one of the pointers is NULL, the result is the other.
Expr *annotation_times(Enforcer *e, Expr *value, Expr *weight);
// COALESCE(weight, 1), or NULL if the pointer is NULL.
Expr *annotation_at_least_one(Enforcer *e, Expr *weight);
const Type *annotation_weight_type(Enforcer *e);
