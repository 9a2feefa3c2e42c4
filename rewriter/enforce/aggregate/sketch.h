// Cheap bounds on count(DISTINCT), for recount.h and the quick plan of shortcut/shortcut.h. Each
// value sets one of 64 bits, chosen by its hash, so there are at least as many distinct values as
// set bits:
//
//     exact:        count(DISTINCT c) >= 5
//     lower bound:  <the number of set bits in> bit_or(1::int8 << (hash(c) & 63)) >= 5
//     upper bound:  count(c) >= 5
#pragma once

#include "rewriter/enforce/provenance/application.h"

// Whether a node of a constraint is count(DISTINCT c) >= n, or > n, with a small enough n and a c
// that has a hash.
bool sketch_can_bound(Arena *arena, const Expr *comparison);
// A call that hashes the value as an integer, or NULL if its type has no such function.
Expr *sketch_hash(Arena *arena, const Expr *value);
// The bit that a hash sets. A sketch is the bit_or of these.
Expr *sketch_bit(Arena *arena, Expr *hash);
// The number of set bits in a sketch.
Expr *sketch_count(Arena *arena, Expr *sketch);

// Returns the comparison with the subject's bound, which must be the lower or the upper one, in
// place of the count. Returns NULL if the node is no count(DISTINCT) worth bounding.
Expr *sketch_bound(const Application *application, const Expr *comparison);
