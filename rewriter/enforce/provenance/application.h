// One policy, tried on some rows under one assignment.
#pragma once

#include "rewriter/enforce/provenance/flow.h"

// Whether a verdict is exact, or may be false (lower) or true (upper) where the exact one is not.
typedef enum Bound {
    BOUND_EXACT,
    BOUND_LOWER,
    BOUND_UPPER,
} Bound;

// The rows that are judged, at a point of the SQL that does not aggregate.
typedef struct Subject {
    Flow *flow;
    const Relation *sink; // the relation that they are stored in, or NULL
    bool updates;         // they replace rows of it
    // The columns of the output or of the stored row, as far as policies need them.
    Vec names, values; // of text; of Expr, copied for each use
    Bound bound;
} Subject;

typedef struct Application {
    Enforcer *e;
    ActivePolicy *active;
    const Subject *subject;
    Slots slots;
} Application;

// Says what stands for a node of the constraint, or returns NULL to have it copied.
typedef Expr *ApplicationReplace(const Application *application, const Expr *expr, void *data);

// A copy of a part of the constraint. What `replace` leaves of the sink, the output and the
// client's name is filled in from the subject.
Expr *application_copy(const Application *application, const Expr *expr,
                       ApplicationReplace *replace, void *data);
// The same, with source columns read from a flow in which the slots are flat.
Expr *application_copy_at(const Application *application, const Expr *expr, Flow *flow,
                          Slots slots);
// The number of the source that `expr` is a column of, or -1.
int application_source_of(const Policy *policy, const Expr *expr);
// Whether `expr` is a column of the sink or of the output.
bool application_is_row_column(const Policy *policy, const Expr *expr);
// True for a witness that binds one of these flat slots. NULL if every witness does.
Expr *application_in_bag(Enforcer *e, Flow *flow, Slots slots);
