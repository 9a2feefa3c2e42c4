// The one list of what no value can make fail, although PostgreSQL does not mark it as leakproof.
// What is neither marked nor listed here never runs on a hidden row.
#pragma once

#include "sql/catalog/catalog.h"

bool infallible_is_comparison(const char *name);
// Whether the operator is LIKE or NOT LIKE.
bool infallible_is_match(const char *name);
// For a match, the caller must check the pattern and the collation too.
bool infallible_operator(const Operator *op);
bool infallible_cast(const Cast *cast);
// Whether a value of this type can be compared with one of any built-in type, whichever of the two
// the backend converts.
bool infallible_with_any_type(const Type *type);
// Whether a call that succeeds once succeeds again in that statement, given the same arguments.
bool infallible_second_call(const Function *function);
