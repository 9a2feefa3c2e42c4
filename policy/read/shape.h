// Groups policies by shape. Policies have one shape if they differ only in the numbers and strings
// of their constraints, whether they come from a template or were written out:
//
//     CONSTRAINT max(cost) < 500      the shape is   max(cost) < ?
//     CONSTRAINT max(cost) < 90       and its instances are (500) and (90)
//
// So a shape is parsed once however many instances it has, and collapse/ can compare their values.
#pragma once

#include "base/buf.h"
#include "base/map.h"
#include "policy/read/header.h"

// The policy or the template, as written in a file, that an instance comes from.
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
    uint64_t key_hash; // the same in every process
    int constraint_at; // the index of the constraint's first token in a Draft
    int width;         // the number of literals
    Vec origins;       // of Origin, if it has TO or OBSERVE: all that it has instances of
    Buf instances;     // of Instance; freed after collapsing
    // Of int, if the shape has a UDF or masks: each instance's place among all such instances. They
    // must act in the order of loading.
    Buf turns;
} Shape;

// The shapes of a library while it is read.
typedef struct Shapes {
    Arena *arena;  // keeps the shapes
    Arena scratch; // keeps the values
    Vec all;       // of Shape
    Map by_key;
    Buf key;
    int turns;
} Shapes;

// Adds the policy that `tokens` spell, which are a Draft's without holes. NULL on error.
Shape *shape_add(Shapes *shapes, Tokens tokens, const Origin *origin, Error *error);
// A faster way to add a policy whose shape is already known.
void shape_add_instance(Shapes *shapes, Shape *shape, Tokens tokens, const Origin *origin);
// Appends a token to the key that identifies a shape. Of a literal in the constraint, only its kind
// goes into the key.
void shape_add_to_key(Buf *key, const Token *token, bool in_constraint);
// Frees the instances and their values.
void shape_free_instances(Shapes *shapes);

size_t shape_instance_size(const Shape *shape);
size_t shape_count(const Shape *shape);
Instance *shape_instance(const Shape *shape, size_t index);
Value *shape_value(Arena *arena, const char *text, size_t length, Location location);
