// Computes a row as it will be stored: after assignment casts, defaults and generated columns. That
// is the row which a policy's sink means (docs/verdicts.md, "Writes").
#pragma once

#include "rewriter/enforce/verdict/resolution.h"

// Returns for each column of the target whether the policies (of ActivePolicy) need its value,
// directly or to compute a generated column. With `repairs` all are needed, for a UDF. Refuses the
// write if it reaches a child that generates a needed column in a way of its own.
bool *stored_needed(Enforcer *e, const Query *write, Vec policies, bool repairs);
// Adds to `needed` the columns of `more`, and those that they are generated from.
void stored_need_more(Enforcer *e, const Relation *relation, bool *needed, const bool *more);

// Gives an untyped string, NULL or parameter the type that assignment to the column would. In a
// subquery it would otherwise become text. The column's length limit is left for the write to
// check.
Expr *stored_typed(Enforcer *e, const Column *column, Expr *value);
// The value that assigning `value` to the column stores, with the column's type and collation.
Expr *stored_value(Enforcer *e, const Column *column, Expr *value);
// A column that an update or a delete leaves as it is, read from `old`, a scan of the target. Where
// a UDF gets the row, a masked column is read as the client would.
Expr *stored_kept(Enforcer *e, const Query *write, Range *old, int index);
Expr *stored_default(Enforcer *e, const Relation *relation, const Column *column);

// The tables whose rows the write can store or replace: its target, then the children and
// partitions that it reaches. Of Relation.
Vec stored_tables(Enforcer *e, const Query *write);

bool stored_assigns(const Action *action, int column);
// The names of the columns that the action does not assign, if it is an update. Of text.
Vec stored_unassigned(Enforcer *e, const Relation *relation, const Action *action);
// The names of those that it does not assign, and that a UDF may not change either: the client's
// login may not write them, or a MASK policy guards them. Of text.
Vec stored_withheld(Enforcer *e, const Relation *relation, const Action *action);
// Makes an action assign the row that tuple UDFs returned, which `values` has for each column. An
// update gets more columns than its own only if one of the functions belongs to a policy with a
// sink.
void stored_assign_repaired(Enforcer *e, const Relation *relation, Action *action, Vec policies,
                            Vec values);

// Refuses a write to an element or a field of a column that policies need.
void stored_check_place(Enforcer *e, const Place *place, const bool *needed);
// Refuses an update that sets an ALWAYS identity column to DEFAULT. The value would have to be
// computed ahead for the verdict, and such a column accepts no computed value.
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
