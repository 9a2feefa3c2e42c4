// PostgreSQL's OIDs for the types that other engines' values may have. Clients need them to decode
// results and to declare parameters.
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

// The engines' types. The table ends with a row whose `name` is NULL.
extern const TypeOid oids_table[];

// Returns the type that follows `after`, or the first if that is NULL, or NULL at the end. After
// the engines' types come those of the catalog, such as oid and regclass, which the functions below
// know too.
const TypeOid *oids_next(const TypeOid *after);
// Finds a type by its OID or that of its array, or returns NULL.
const TypeOid *oids_by_number(uint32_t oid);

// Finds one of the engines' types by either of its names, or returns NULL.
const TypeOid *oids_by_name(const char *name);

// Returns the type with this OID, or NULL if it is not in the table.
const Type *oids_type(Arena *arena, uint32_t oid);

// Returns a type's OID. A type that is NULL, or not in the table, gets the OID of text.
uint32_t oids_of(const Type *type);
// The number in `type`'s modifiers at `index`, or -1.
int oids_modifier(const Type *type, int index);

// Copies a type and its modifiers into `arena`. As in oids_of(), an unknown type becomes text.
const Type *oids_copy_type(Arena *arena, const Type *type);
