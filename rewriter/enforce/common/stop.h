// Ends a statement from inside SQL, without needing any function or other object in the database.
//
// A row's verdict is computed as text: 't' keeps the row, 'f' drops it, and anything else is a
// marker (see marker.h) that names a policy. Casting a marker to boolean fails, and the proxy turns
// that error into the policy's own:
//
//     SELECT a FROM (SELECT a, CASE WHEN <constraint> IS NOT TRUE THEN '<marker>' ELSE 't' END v
//                    FROM t OFFSET 0) q
//     WHERE q.v::bool
#pragma once

#include "rewriter/enforce/common/enforcer.h"

// Starts the marker of a scalar subquery that has more than one row.
#define STOP_SEVERAL_MARKER "pgweir:several-rows"

// The part of the statement that a violating row was about to reach. It selects the error's hint.
typedef enum Construct {
    CONSTRUCT_OUTPUT,
    CONSTRUCT_NEGATION,
    CONSTRUCT_SUBQUERY,
    CONSTRUCT_EXCEPT,
    CONSTRUCT_WINDOW,
    CONSTRUCT_COLLECTION,
    CONSTRUCT_RECURSION,
    CONSTRUCT_REPAIR,   // a UDF returned something that is not a valid row
    CONSTRUCT_APPROVAL, // the output, where ASK can give a ticket
} Construct;

// Conditions, each with the marker for a row that fails it.
typedef struct Stops {
    Vec branches; // WHEN and THEN in turn
} Stops;

// Such as "a window function".
const char *stop_construct_name(Construct construct);

// The name in hexadecimal, which any marker or client encoding can hold.
const char *stop_encode_name(Arena *arena, const char *name);
// The text whose cast ends the statement with this policy's error.
Expr *stop_marker(Enforcer *e, const Policy *policy, Construct construct);

// Adds a condition to `stops`: a row for which `passes` is not true ends the statement.
void stop_unless(Enforcer *e, Stops *stops, Expr *passes, const Policy *policy,
                 Construct construct);
// Builds the verdict as text. A row that passes all the stops gets 't' if `keep` is true for it,
// and otherwise 'f'. With a NULL `keep`, all such rows get 't'.
Expr *stop_verdict(Enforcer *e, const Stops *stops, Expr *keep);
// Casts a verdict to boolean, which fails for a marker. The verdict must come from behind a fence.
// Otherwise the planner could evaluate the cast early, on rows that are never output.
Expr *stop_act(Enforcer *e, Expr *verdict);
// The same without a fence, for a place that only the rows to be judged reach.
Expr *stop_act_late(Enforcer *e, Expr *verdict);
// Combines stop_verdict() and stop_act_late(). Returns just `keep` if there are no stops.
Expr *stop_inline(Enforcer *e, const Stops *stops, Expr *keep);
// Combines two conditions, either of which may be NULL. Unlike AND, it makes sure that only a row
// which meets the first can be stopped by the second.
Expr *stop_only_if(Enforcer *e, Expr *condition, Expr *verdict);
// Yields `value`, unless `rows` is more than 1. Then the statement fails with the error that a
// scalar subquery with several rows would have caused.
Expr *stop_if_several(Enforcer *e, Expr *rows, Expr *value);
// Conditions that are true, or else end the statement: with PostgreSQL's error for a missing
// privilege on the view, with its error for a row that another transaction has changed, and with a
// refusal of an upsert whose proposed row was not found again.
Expr *stop_unless_granted(Enforcer *e, Expr *granted, const Relation *view);
Expr *stop_unless_unchanged(Enforcer *e, Expr *unchanged);
Expr *stop_unless_followed(Enforcer *e, Expr *found);
// The same, with a refusal of a statement that has too many witnesses (aggregate/volume.h).
Expr *stop_unless_few(Enforcer *e, Expr *few);

// Implements enforce_translate_stop(), which enforce.h describes.
bool stop_translate(Arena *arena, const PolicySet *policies, const char *marker, const char *rest,
                    Stop *stop, Error *error);
