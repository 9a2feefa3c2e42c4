// Writes (section 6 of the contract). A write's rows are judged either in a query that feeds it,
// its stage, or in a condition of its own.
#pragma once

#include "rewriter/enforce/verdict/resolution.h"

// Returns the write, or a query that takes its place.
Query *write_enforce(Enforcer *e, Query *write);
// For a write in WITH, whose RETURNING rows keep their witnesses.
void write_enforce_cte(Enforcer *e, Cte *cte);

// ---- For the files of each kind of write. With `followed`, they set the write's flow: that of the
// rows which it returns.

// insert.c: returns the write, or a query with the same result whose write is a new CTE.
Query *write_insert(Enforcer *e, Query *write, bool followed);
// update.c: UPDATE and DELETE.
void write_update(Enforcer *e, Query *write, bool followed);
// action.c: MERGE, COPY FROM, and the update of an upsert.
void write_merge(Enforcer *e, Query *merge);
void write_copy(Enforcer *e, Query *copy);
void write_conflict_update(Enforcer *e, Query *insert);

// The row that an action stores or deletes, for a verdict next to it. Each value is a copy of the
// action's own. Returns false if one of them could differ from that when it is evaluated.
bool write_row_inline(Enforcer *e, const Query *write, const Action *action, const bool *needed,
                      Subject *subject);
// Puts a block around `rows` that has, after their columns, the needed ones of the stored row.
// `given` has for each column of the relation its column in `rows`, or -1. `stored` gets the same
// for the block.
Query *write_add_stored(Enforcer *e, Query *rows, const Relation *relation, const bool *needed,
                        const int *given, int *stored, Output *output);
