// Sets of small numbers, which stand for scans and for values. A set never changes once it is made,
// so it can be shared. NULL is the empty set.
#pragma once

#include "base/vec.h"

typedef struct Marks Marks;

const Marks *marks_one(Arena *arena, int number);
// The union of a list of Marks.
const Marks *marks_union(Arena *arena, Vec sets);
const Marks *marks_either(Arena *arena, const Marks *a, const Marks *b);
const Marks *marks_both(Arena *arena, const Marks *a, const Marks *b);
// Those of `a` that are not in `b`. It returns `a` itself if that is all of them.
const Marks *marks_without(Arena *arena, const Marks *a, const Marks *b);
