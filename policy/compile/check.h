// The entry point of compiling. It checks each rule of a library against a backend and compiles its
// constraint to plain SQL, which gives the PolicySet that the rewriter enforces. The passes are:
//
//     read/render.h        parses the constraint
//     resolve.h            binds its names
//     addition.h           replaces UNIQUE, LLM() and CURRENT_USER
//     joined_dimension.h   replaces the dimensions that are used inside aggregates
//     algebra.h            moves constants out of aggregates
//     lower.h              replaces bare columns and the other dimensions
//     qualify.h            gives every name its schema, with the help of expand.h
//     describe.h           has the backend supply types and check the result
//     session/condition.h  makes it mean the same in every session
//     column_rules.h       compiles column lists and masks
//     sql/tree/keep.h      copies the result to the set, where policies share their equal parts
#pragma once

#include "policy/compile/input.h"

// NULL on error. Release the result with policy_set_free().
PolicySet *check_policies(const CheckInput *input, Error *error);
// A set with a UDF has the column grants of every table, since any may be written under that. Says
// whether they still hold, now that these relations (of Relation) are new or have changed.
bool check_grants_still_hold(const PolicySet *set, Vec relations, const Describer *describer);
