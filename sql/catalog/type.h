// An SQL type, as written in a statement or as the catalog has it. Never changed once made.
#pragma once

#include "base/vec.h"

typedef struct Type {
    const char *schema; // NULL if the statement gave none
    const char *name;   // pg_type's name ("int4", "varchar"); of the element, for an array
    Vec modifiers;      // of text, each as SQL inside name(...): "10", "2"
    bool array;
    // These are known only for a type from the catalog, or a common built-in one.
    char category;           // pg_type.typcategory, or 0
    bool ordered;            // it has a default B-tree order, and so equality
    const struct Type *base; // a domain's final base type, with its modifiers; else NULL
} Type;

// A type of pg_catalog, without modifiers.
const Type *type_builtin(Arena *arena, const char *name);
// The type itself, or a domain's base type. NULL gives NULL.
const Type *type_base(const Type *type);
// Whether the base type is no array and one of these space-separated built-in names.
bool type_is(const Type *type, const char *names);

// Whether this is `serial` or one of its kin, which a column's definition may use in place of a
// type.
bool type_is_serial(const char *name);

// Whether both types are known, and are the same apart from modifiers.
bool type_same(const Type *a, const Type *b);

// Whether both types are known, and are the same in their modifiers too.
bool type_identical(const Type *a, const Type *b);
const Type *type_without_modifiers(Arena *arena, const Type *type);
const Type *type_array_of(Arena *arena, const Type *element);
const Type *type_element_of(Arena *arena, const Type *array);
