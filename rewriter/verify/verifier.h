// The state of one verification, and what the catalog and the policy set say about a scan.
#pragma once

#include "base/map.h"
#include "policy/policy.h"
#include "rewriter/verify/marks.h"
#include "sql/tree/walk.h"

typedef struct Verifier {
    Arena *arena;
    const PolicySet *policies;
    bool portable;
    Error *error; // a check that fails sets it, and the rest go on

    // What survey.h finds.
    Vec blocks, writes; // of Query: all that run, and those that write
    // Of Relation: those that rows are inserted into, updated in or deleted from, with their
    // ancestors.
    Vec inserted, updated, deleted;
    Vec scans; // of Range: those of tables and views, but not a constraint's own
    Vec casts; // of Expr: those to boolean
    Map asked; // the set of Queries that stand directly under an EXISTS

    int marks;   // how many numbers have been given out
    Map numbers; // by a scan's origin, or a Target: its Marks
    // Results that are kept, by the address of what they are about.
    Map ancestries, governing, readings, lineages, joined, gates, routes, exposures;
    Map capped;      // by a Policy that is a cap: the write in which it is judged
    Map cast_labels; // the set of Labels whose least verdict in a group is cast
    int in_actions;  // how many actions of writes lie around what is being followed
} Verifier;

// The policies that have one relation as a source, and that this statement could violate.
typedef struct Governing {
    Vec judging, hiding; // of Policy: those that judge output rows, and those that judge scans
    Vec grouping;        // of Policy: those with GROUP BY, which judge cells
    Vec masking;         // of Policy
    bool listed;         // one of `judging` has a source with a column list
} Governing;

// What a constraint reads.
typedef struct Reading {
    Vec sources; // of Relation
    Vec columns; // of text: those of the sink and the output
} Reading;

// Refuses the statement because `what` is wrong, for a policy unless that is NULL.
void verifier_fail(Verifier *v, const Policy *policy, const char *what);

// Get and put for maps whose key is an address.
void *verifier_get(const Map *map, const void *key);
void verifier_put(Verifier *v, Map *map, const void *key, const void *value);
// The set that holds just the number of this thing. The first call gives it one.
const Marks *verifier_mark(Verifier *v, const void *thing);

// The table or view whose rows the range yields to the client, or NULL. A constraint's own
// subqueries see the real tables, so they have none.
const Relation *verifier_scanned(const Range *range);
// The relation and all its ancestors. Of Relation. NULL has none.
Vec verifier_ancestry(Verifier *v, const Relation *relation);
const Governing *verifier_governing(Verifier *v, const Relation *source);
// Whether the policy's sink is FOR this kind of action.
bool verifier_is_for(const Policy *policy, ActionKind kind);
const Reading *verifier_reading(Verifier *v, const Policy *policy);
// Whether the relation is the policy's sink and is updated. As a source it then means the old row,
// and not the subqueries of WHERE (docs/verdicts.md, "Writes").
bool verifier_means_old_row(const Verifier *v, const Policy *policy, const Relation *source);

// Whether the block's own expressions, without its subqueries, have a node that passes the test.
bool verifier_block_has(const Query *block, WalkTest *test, const void *data);
// Whether the node is the constant of this kind and text.
bool verifier_is(const Expr *expr, ExprKind kind, const char *text);
// Whether it is CASE WHEN a THEN b ELSE c END.
bool verifier_is_choice(const Expr *expr);
// Whether it is a cast to PostgreSQL's own boolean.
bool verifier_is_boolean_cast(const Expr *expr);
// Whether the block's whole FROM is one fence, so that each of its columns is computed once.
bool verifier_reads_fence(const Query *block);
