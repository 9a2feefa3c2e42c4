// A row as it will be stored: after assignment casts, defaults and generated columns.
#pragma once

#include "rewriter/enforce/common/enforcer.h"

// For each column of `relation`: whether the policies (of Active) need its value, be it to compute
// a generated column. With `repairs`, a UDF needs them all.
bool *stored_needed(Enforcer *e, const Relation *relation, Vec policies, bool repairs);

// Gives a string, NULL or parameter the type that assignment would, so that it survives a
// subquery. The column's length limit is left for the assignment to check.
Expr *stored_typed(Enforcer *e, const Column *column, Expr *value);
// What assigning `value` to the column stores.
Expr *stored_value(Enforcer *e, const Column *column, Expr *value);
Expr *stored_default(Enforcer *e, const Relation *relation, const Column *column);

// Takes for each column its stored value or NULL, and computes the needed generated ones.
void stored_generate(Enforcer *e, const Relation *relation, const bool *needed, Expr **values);
// The names and values of those that are there, for a Subject.
void stored_list(Enforcer *e, const Relation *relation, Expr *const *values, Vec *names, Vec *list);

// Refuses a write to a part of a column that policies need whole.
void stored_check_place(Enforcer *e, const Place *place, const bool *needed);
// Refuses an update that sets a needed column to DEFAULT, if no other value may stand for that.
void stored_check_renewal(Enforcer *e, const Column *column);
Assignment *stored_assignment(Enforcer *e, const Relation *relation, int column, Expr *value);
static inline Place *stored_place(const Assignment *assignment) {
    return assignment->places.items[0];
}
static inline const Column *stored_column(const Relation *relation, int index) {
    return relation->columns.items[index];
}
