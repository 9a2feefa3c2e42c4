// An application is one policy, applied to some rows under one assignment of its sources to slots.
// This module copies a constraint, or a part of it, from the policy's terms into the statement's.
// The policy's own tree is shared between statements, and is never changed.
#pragma once

#include "rewriter/enforce/provenance/flow.h"

// How exact a verdict must be. A lower bound may fail a row that passes, and an upper bound may
// pass a row that fails. Only shortcut/ uses bounds.
typedef enum Bound {
    BOUND_EXACT,
    BOUND_LOWER,
    BOUND_UPPER,
} Bound;

// The rows that are judged. They are at a point of the SQL that does not aggregate, so a verdict
// can stand in WHERE or in the select list there.
typedef struct Subject {
    Flow *flow;
    const Relation *sink; // the relation that they are stored in or deleted from, or NULL
    SinkWrite write;      // how they are written; 0 without a sink
    // The columns of the output or of the stored row, as far as policies need them.
    Vec names, values; // of text; of Expr, copied for each use
    // By each `over_output` aggregate of a constraint: the Expr of its value, copied for each use.
    Map cap_values;
    Bound bound;
    const Query *whole; // if set, they are all the rows of this subquery, and have its slots
    // If set, this block only passes on the rows of one subquery, which a verdict may turn into a
    // CTE (recount/recount.h).
    Query *block;
} Subject;

typedef struct Application {
    Enforcer *e;
    ActivePolicy *active;
    const Subject *subject;
    Slots slots;
} Application;

// A callback that returns the replacement for a node of the constraint, or NULL to have it copied.
typedef Expr *ApplicationReplace(const Application *application, const Expr *expr, void *data);

// Copies a part of the constraint, calling `replace` for each node. Where that returns NULL,
// columns of the sink and the output become the subject's values, and CURRENT_USER becomes the
// client's name.
Expr *application_copy(const Application *application, const Expr *expr,
                       ApplicationReplace *replace, void *data);
// The same, with the sources' columns read from `flow`, in which the slots must be flat.
Expr *application_copy_at(const Application *application, const Expr *expr, Flow *flow,
                          Slots slots);
// The number of the source that `expr` is a column of, or -1.
int application_source_of(const Policy *policy, const Expr *expr);
// Whether `expr` is a column of the sink or of the output.
bool application_is_row_column(const Policy *policy, const Expr *expr);
// A condition that is true for a witness in the bag, that is, one that binds any of these flat
// slots. Returns NULL if every witness does.
Expr *application_in_bag(Enforcer *e, Flow *flow, Slots slots);
