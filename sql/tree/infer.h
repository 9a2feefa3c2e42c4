// Works out the types of bound expressions where that is simple. Any answer may be NULL, which
// means "not known": only the backend has PostgreSQL's full rules.
#pragma once

#include "sql/tree/tree.h"

const Type *infer_type(Arena *arena, const Expr *expr);

// Returns the type of one of a query's output columns.
const Type *infer_target_type(Arena *arena, const Query *query, int index);

// Whether a call that has a `function` may be of an aggregate that collects, as Function has it.
// Extensions add overloads to built-in names, such as max(citext) and sum(vector). Those do not
// count if the argument is known to have the very type of a built-in one.
bool infer_collects(Arena *arena, const Expr *call);
