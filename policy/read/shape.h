// Policies that differ only in the numbers and strings of their constraints have one shape, whether
// they come from a template or were written out. Each is then a row of values.
#pragma once

#include "base/buf.h"
#include "base/map.h"
#include "policy/read/header.h"

// A policy or a template as written.
typedef struct Origin {
    ListingRow listed;
    Location location;
    int order;
} Origin;

// A number or a string of a constraint.
typedef struct Value {
    Location location;
    char text[]; // as SQL
} Value;

// One policy. It has a value for each literal of its shape's constraint.
typedef struct Instance {
    const Origin *origin;
    const Value *values[];
} Instance;

typedef struct Shape {
    Header header;     // of its first instance
    ListingRow listed; // likewise, without a name and a description
    int constraint_at; // the index of the constraint's first token in a Draft
    int width;         // the number of literals
    Buf instances;     // until they are collapsed
    Buf udf_orders;    // of int, if it has a UDF: each instance's place among all that have one
} Shape;

// The shapes of a library while it is read.
typedef struct Shapes {
    Arena *arena;  // keeps the shapes
    Arena scratch; // keeps the values
    Vec all;       // of Shape
    Map by_key;
    Buf key;
    int udf_orders;
} Shapes;

// Adds the policy that `tokens` spell, which are a Draft's without holes. NULL on error.
Shape *shape_add(Shapes *shapes, Tokens tokens, const Origin *origin, Error *error);
// The same where the shape is known, because the tokens have the key of one that was added.
void shape_add_instance(Shapes *shapes, Shape *shape, Tokens tokens, const Origin *origin);
// Adds what the token means for a shape: all of it, or of a constraint's literal only its kind.
void shape_add_to_key(Buf *key, const Token *token, bool in_constraint);
// Frees the instances and their values.
void shape_free_instances(Shapes *shapes);

size_t shape_instance_size(const Shape *shape);
size_t shape_count(const Shape *shape);
Instance *shape_instance(const Shape *shape, size_t index);
Value *shape_value(Arena *arena, const char *text, size_t length, Location location);
