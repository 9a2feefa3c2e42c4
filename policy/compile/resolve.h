// Finds the relations, functions and columns that a policy's names mean. It uses the search path of
// the user who read the catalog. The error for an unknown name suggests the most similar valid one.
#pragma once

#include "policy/compile/compilation.h"

// The schema that a relation's name stands for, also if it no longer exists there. Else NULL.
const char *resolve_schema(PolicySet *set, const char *schema, const char *name);
// The next three return NULL or false on failure. The caller adds the location to the error.
const Relation *resolve_relation(PolicySet *set, const char *schema, const char *name,
                                 Error *error);
// If several schemas on the path have the function, one in `preferred` (of text) wins, or else the
// first.
const Function *resolve_function(const Catalog *catalog, const char *schema, const char *name,
                                 Vec preferred, Error *error);
// Sets the policy's function, and its resolution by the function's signature.
bool resolve_udf(const Catalog *catalog, Name name, Policy *policy, Error *error);

// Bind a constraint, or a dimension's query. An error has its position.
bool resolve_constraint(Compilation *compilation, Expr **constraint);
bool resolve_query(Compilation *compilation, Query *query);
