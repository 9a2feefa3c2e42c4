// A row as it will be stored: after assignment casts, defaults and generated columns.
#pragma once

#include "rewriter/enforce/verdict/resolution.h"

// For each column of `relation`: whether the policies (of ActivePolicy) need its value, be it to
// compute a generated column. With `repairs`, a UDF needs them all.
bool *stored_needed(Enforcer *e, const Relation *relation, Vec policies, bool repairs);

// Gives a string, NULL or parameter the type that assignment would, so that it survives a
// subquery. The column's length limit is left for the assignment to check.
Expr *stored_typed(Enforcer *e, const Column *column, Expr *value);
// What assigning `value` to the column stores.
Expr *stored_value(Enforcer *e, const Column *column, Expr *value);
Expr *stored_default(Enforcer *e, const Relation *relation, const Column *column);

// Refuses a write to a part of a column that policies need whole.
void stored_check_place(Enforcer *e, const Place *place, const bool *needed);
// Refuses an update that sets a needed column to DEFAULT, if no other value may stand for that.
void stored_check_reset(Enforcer *e, const Column *column);
Assignment *stored_assignment(Enforcer *e, const Relation *relation, int column, Expr *value);
static inline Place *stored_place(const Assignment *assignment) {
    return assignment->places.items[0];
}
static inline const Column *stored_column(const Relation *relation, int index) {
    return relation->columns.items[index];
}

// Fills in the subject's names and values with the row that an action stores or deletes, for a
// verdict in the action's own condition. Each value is a copy of the action's expression. Returns
// false if a copy could evaluate to something else than its original.
bool stored_row_inline(Enforcer *e, const Query *write, const Action *action, const bool *needed,
                       Subject *subject);
// Puts a block around `rows` that has their columns, and then the needed columns of the stored row.
// `given` holds, for each column of the relation, its position in `rows` or -1. `stored` receives
// the same for the new block, and `output` receives the names.
Query *stored_add_columns(Enforcer *e, Query *rows, const Relation *relation, const bool *needed,
                          const int *given, int *stored, Output *output);
