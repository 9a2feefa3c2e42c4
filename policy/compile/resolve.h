// Finds what a policy's names mean, along the search path of the user who read the catalog. An
// unknown name gets the nearest valid one as a hint.
#pragma once

#include "policy/compile/compilation.h"

// The schema that a relation's name stands for, also if it no longer exists there. Else NULL.
const char *resolve_schema(PolicySet *set, const char *schema, const char *name);
// These set an error with no place, and return NULL or false.
const Relation *resolve_relation(PolicySet *set, const char *schema, const char *name,
                                 Error *error);
// Of several schemas on the path that have it, `preferred` wins, and then the first.
const Function *resolve_function(const Catalog *catalog, const char *schema, const char *name,
                                 Vec preferred, Error *error);
// Sets the policy's function, and its resolution by the function's signature.
bool resolve_udf(const Catalog *catalog, Name name, Policy *policy, Error *error);

// Bind a constraint, or a dimension's query. An error has its position.
bool resolve_constraint(Compilation *compilation, Expr **constraint);
bool resolve_query(Compilation *compilation, Query *query);
