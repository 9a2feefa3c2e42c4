// PostgreSQL's numbers for the types that other engines' values may have.
#pragma once

#include "sql/catalog/type.h"

#include <stdint.h>

// In an emulated pg_class, a relation outside the search path has at least this number.
enum {
    OIDS_OFF_PATH = 1 << 30
};

typedef struct TypeOid {
    const char *name, *sql_name; // "int4", "integer"
    uint32_t oid, array_oid;
    int16_t size; // -1 if it varies
} TypeOid;

// It ends with a row whose `name` is NULL.
extern const TypeOid oids_table[];

// By either name. NULL if there is none.
const TypeOid *oids_by_name(const char *name);
// NULL if it is not in the table.
const Type *oids_type(Arena *arena, uint32_t oid);
// That of text for a type that is not in the table, or is NULL.
uint32_t oids_of(const Type *type);
// The number in `type`'s modifiers at `index`, or -1.
int oids_modifier(const Type *type, int index);
// The type that oids_of() stands for, with the modifiers, all in `arena`.
const Type *oids_copy_type(Arena *arena, const Type *type);
