// The types of bound expressions, where they are plain to see. NULL means "not known", and is
// always a possible answer: the backend is the judge of types.
#pragma once

#include "sql/tree/tree.h"

const Type *infer_type(Arena *arena, const Expr *expr);
const Type *infer_target_type(Arena *arena, const Query *query, int index);
