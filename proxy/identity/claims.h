// Converts a token's claims to SQL's values, and from the command line.
#pragma once

#include "base/error.h"
#include "base/vec.h"

#include <jansson.h>

// The claim as the text of a literal, or NULL if it is absent or null. "a.b" reaches into an
// object, unless a key has that exact name.
//
//     "x"  7  true  [1, "a b", null]  {"k": 1}
//      x   7  true  {"1","a b",NULL}  {"k":1}
const char *claims_literal(Arena *arena, const json_t *claims, const char *name);

// Makes an object from `arguments`, each of which is "NAME=VALUE". A value is JSON if it reads as
// such, and else a string. NULL on error.
json_t *claims_from_arguments(Vec arguments, Error *error);
