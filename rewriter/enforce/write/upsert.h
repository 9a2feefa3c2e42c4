// Follows witnesses through ON CONFLICT. An updated row has those of the row that it replaces and
// those of the proposed row. But DO UPDATE sees only the proposed row's values, and RETURNING only
// the new row. So the others are found again by a key: the proposed row in the stage, which becomes
// a CTE, and the replaced row in the table, which the rest of the statement sees as it was before.
//
//     WITH stage AS MATERIALIZED (<the proposed rows>),
//          upserted AS (INSERT INTO t SELECT ... FROM stage ON CONFLICT (id) DO UPDATE ...
//                       RETURNING a, id)
//     SELECT u.a FROM upserted u LEFT JOIN stage s ON s.id = u.id LEFT JOIN t old ON old.id = u.id
#pragma once

#include "rewriter/enforce/provenance/flow.h"

// The proposed rows of an upsert.
typedef struct Proposed {
    Cte *stage;
    bool single;       // there is at most one, so it needs no key
    const int *stored; // for each column of the table: where the stage has it as stored, or -1
} Proposed;

// The query for the row that an update has replaced.
typedef struct Replaced Replaced;

// Whether the verdict of the update depends on the witnesses of the proposed rows, which have this
// flow. If not, judging the old row and the proposed row apart gives the same result.
bool upsert_needs_proposed(Enforcer *e, const Query *write, const Flow *flow);
// Marks the columns by which a proposed row is found again. Refuses the write if there are none.
void upsert_need_key(Enforcer *e, const Query *write, bool *needed);
// A block with one row: the proposed row that DO UPDATE knows as `excluded`.
Query *upsert_find_excluded(Enforcer *e, const Query *write, const Proposed *proposed);
// Prepares to find the witnesses that the update adds: the old row, and the rows of the action's
// subqueries. Call it before the action is judged. Returns NULL if there are none.
const Replaced *upsert_replaced(Enforcer *e, const Query *write);
// Moves the write into a CTE, and returns a query that yields the rows of its RETURNING with their
// witnesses. Either of `proposed` and `replaced` is NULL if it has none that matter.
Query *upsert_returned(Enforcer *e, Query *write, const Proposed *proposed,
                       const Replaced *replaced);
