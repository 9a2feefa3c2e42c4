// Finds the type that an aggregate's argument has in the plain query. A product with a total is
// taken in numeric, and the result must be cast back to the type that the client expects.
//
// This goes further than sql/tree/infer.h for numbers: it knows the types of parameters, and
// chooses among the overloads of functions and operators.
#pragma once

#include "rewriter/enforce/common/enforcer.h"

// Returns a base type without modifiers, or NULL if it is not known.
const Type *plain_type_of(Enforcer *e, const Expr *expr);
// Whether it is a NULL, a string or a parameter that takes its type from its place.
bool plain_type_is_open(Enforcer *e, const Expr *expr);
// Whether the backend would make this cast of a number by itself.
bool plain_type_widens(Enforcer *e, const Expr *cast);
// The type of sum() or avg() over an argument of this type, or NULL if there is no such aggregate.
const Type *plain_type_of_aggregate(Enforcer *e, const Expr *call, const Type *argument);
