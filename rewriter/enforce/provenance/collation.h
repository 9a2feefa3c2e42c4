// Makes a constraint compare text under the collations of the stored columns (docs/verdicts.md,
// "The verdict"). A value that the client computes takes its collation from whatever the client put
// into it: a COLLATE, a cast to a domain, a parameter's type, a column of its own table. So such a
// value is given a collation before a constraint reads it.
#pragma once

#include "rewriter/enforce/common/enforcer.h"

// Both names are NULL for a type that has no collation.
typedef struct Collation {
    const char *schema, *name;
} Collation;

// The column's own collation, or else that of its domain or type.
Collation collation_of_column(const Enforcer *e, const Column *column);
bool collation_is_default(Collation collation);
// Whether any column, type or COLLATE in the expression may have another than the default one.
bool collation_varies(const Enforcer *e, const Expr *expr);
// The same, for an expression that may read columns of subqueries. It follows them to their origin.
bool collation_varies_within(Enforcer *e, const Expr *expr);

// Returns `value COLLATE collation`. That overrides the collation of what it is compared with.
Expr *collation_impose(Enforcer *e, Expr *value, Collation collation);
// Returns `(SELECT value)`. Its collation is the value's, but combines with others as a column's
// does: the default one yields to any other, and each yields to a COLLATE in the constraint.
Expr *collation_as_column(Enforcer *e, Expr *value);

// Prepares the value of an output column for a policy's constraint. It gets the collation of the
// policy's source columns that it is computed from, and the default one if they do not settle it.
Expr *collation_for_output(Enforcer *e, const Policy *policy, Expr *value);
// Whether the relation is a source of the policy, or a child of one. Its columns' collations are
// then the administrator's choice.
bool collation_is_trusted(Enforcer *e, const Policy *policy, const Relation *relation);
