// The table of PostgreSQL's type OIDs, and lookups in it.
#include "sql/dialect/typing/oids.h"

#include "base/text.h"

#include <stdlib.h>

const TypeOid oids_table[] = {
    {"text", "text", 25, 1009, -1},
    {"bool", "boolean", 16, 1000, 1},
    {"bytea", "bytea", 17, 1001, -1},
    {"name", "name", 19, 1003, 64},
    {"int8", "bigint", 20, 1016, 8},
    {"int2", "smallint", 21, 1005, 2},
    {"int4", "integer", 23, 1007, 4},
    {"float4", "real", 700, 1021, 4},
    {"float8", "double precision", 701, 1022, 8},
    {"bpchar", "character", 1042, 1014, -1},
    {"varchar", "character varying", 1043, 1015, -1},
    {"date", "date", 1082, 1182, 4},
    {"time", "time without time zone", 1083, 1183, 8},
    {"timestamp", "timestamp without time zone", 1114, 1115, 8},
    {"timestamptz", "timestamp with time zone", 1184, 1185, 8},
    {"interval", "interval", 1186, 1187, 16},
    {"numeric", "numeric", 1700, 1231, -1},
    {"uuid", "uuid", 2950, 2951, 16},
    {0},
};

const TypeOid *oids_by_name(const char *name) {
    for (const TypeOid *row = oids_table; row->name; row++)
        if (text_equal(name, row->name) || text_equal(name, row->sql_name))
            return row;
    return NULL;
}

const Type *oids_type(Arena *arena, uint32_t oid) {
    for (const TypeOid *row = oids_table; row->name; row++) {
        if (oid == row->oid)
            return type_builtin(arena, row->name);
        if (oid == row->array_oid)
            return type_array_of(arena, type_builtin(arena, row->name));
    }
    return NULL;
}

uint32_t oids_of(const Type *type) {
    const TypeOid *row = type ? oids_by_name(type->name) : NULL;
    if (!row)
        return oids_table[0].oid;
    return type->array ? row->array_oid : row->oid;
}

int oids_modifier(const Type *type, int index) {
    return index < type->modifiers.count ? (int)strtol(type->modifiers.items[index], NULL, 10) : -1;
}

const Type *oids_copy_type(Arena *arena, const Type *type) {
    Type *copy = (Type *)oids_type(arena, oids_of(type));
    for (int i = 0; type && i < type->modifiers.count; i++)
        vec_push(arena, &copy->modifiers, arena_strdup(arena, type->modifiers.items[i]));
    return copy;
}
