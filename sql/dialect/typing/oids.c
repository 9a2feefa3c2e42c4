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

// The types that only the imitated catalog (sql/system/) has.
static const TypeOid catalog_types[] = {
    {"char", "\"char\"", 18, 1002, 1},
    {"int2vector", "int2vector", 22, 1006, -1},
    {"regproc", "regproc", 24, 1008, 4},
    {"oid", "oid", 26, 1028, 4},
    {"xid", "xid", 28, 1011, 4},
    {"oidvector", "oidvector", 30, 1013, -1},
    {"json", "json", 114, 199, -1},
    {"pg_node_tree", "pg_node_tree", 194, 0, -1},
    {"aclitem", "aclitem", 1033, 1034, 12},
    {"regclass", "regclass", 2205, 2210, 4},
    {"regtype", "regtype", 2206, 2211, 4},
    {"record", "record", 2249, 2287, -1},
    {"anyarray", "anyarray", 2277, 0, -1},
    {"regnamespace", "regnamespace", 4089, 4090, 4},
    {"regrole", "regrole", 4096, 4097, 4},
    {0},
};

const TypeOid *oids_next(const TypeOid *after) {
    if (!after || after[1].name)
        return after ? after + 1 : oids_table;
    return after == &catalog_types[COUNT_OF(catalog_types) - 2] ? NULL : catalog_types;
}

const TypeOid *oids_by_number(uint32_t oid) {
    const TypeOid *row = oid ? oids_table : NULL;
    while (row && oid != row->oid && oid != row->array_oid)
        row = oids_next(row);
    return row;
}

const TypeOid *oids_by_name(const char *name) {
    for (const TypeOid *row = oids_table; row->name; row++)
        if (text_equal(name, row->name) || text_equal(name, row->sql_name))
            return row;
    return NULL;
}

const Type *oids_type(Arena *arena, uint32_t oid) {
    const TypeOid *row = oids_by_number(oid);
    const Type *type = row ? type_builtin(arena, row->name) : NULL;
    return row && oid != row->oid ? type_array_of(arena, type) : type;
}

uint32_t oids_of(const Type *type) {
    const TypeOid *row = type ? oids_by_name(type->name) : NULL;
    for (const TypeOid *own = catalog_types; type && !row && own->name; own++)
        row = text_equal(type->name, own->name) ? own : NULL;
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
