// Ending a statement from inside SQL, with no object in the database.
//
// A verdict is text: 't' keeps the row, 'f' drops it, and anything else is a marker that names a
// policy. Casting it to boolean acts on it, and enforce_translate_stop() reads the cast's error.
#pragma once

#include "rewriter/enforce/common/enforcer.h"

// What the violating row was about to flow into.
typedef enum Construct {
    CONSTRUCT_OUTPUT,
    CONSTRUCT_NEGATION,
    CONSTRUCT_SUBQUERY,
    CONSTRUCT_EXCEPT,
    CONSTRUCT_WINDOW,
    CONSTRUCT_COLLECTION,
    CONSTRUCT_RECURSION,
    CONSTRUCT_REPAIR, // not a flow: a UDF returned something that is no row
} Construct;

// Conditions, each with the marker for a row that fails it.
typedef struct Stops {
    Vec branches; // WHEN and THEN in turn
} Stops;

// Such as "a window function".
const char *stop_construct_name(Construct construct);

// A row for which `passes` is not true ends the statement.
void stop_unless(Enforcer *e, Stops *stops, Expr *passes, const Policy *policy,
                 Construct construct);
// The verdict as text. A row that stops nothing is dropped unless `keep`, which may be NULL.
Expr *stop_verdict(Enforcer *e, const Stops *stops, Expr *keep);
// Acts on a verdict. It must come from behind a fence, or a planner would try the cast early.
Expr *stop_act(Enforcer *e, Expr *verdict);
// The same with no fence, for a place that only the rows in question reach.
Expr *stop_act_late(Enforcer *e, Expr *verdict);
// stop_verdict() and stop_act_late() in one. Just `keep` if there is nothing to stop.
Expr *stop_inline(Enforcer *e, const Stops *stops, Expr *keep);
// `value`, unless `rows` is more than 1: then the error of a scalar subquery with several rows.
Expr *stop_if_several(Enforcer *e, Expr *rows, Expr *value);

// Implements enforce_translate_stop(), which enforce.h describes.
bool stop_translate(Arena *arena, const PolicySet *policies, const char *message,
                    const char **policy_name, Error *error);
