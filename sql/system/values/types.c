#include "sql/system/values/types.h"

#include "base/text.h"

#include <string.h>

enum {
    MODIFIER_HEADER = 4
};

const TypeOid *types_row(TypeId type) {
    return oids_by_number(type);
}

TypeId types_named(const char *name) {
    size_t length = strcspn(name, "[");
    for (const TypeOid *row = oids_next(NULL); row; row = oids_next(row))
        if (strlen(row->name) == length && strncmp(row->name, name, length) == 0)
            return name[length] ? row->array_oid : row->oid;
    return TYPE_NONE;
}

TypeId types_of(const Type *type) {
    // The standard's domains, which behave as their base types do.
    static const char *const domains[][2] = {{"sql_identifier", "name"},
                                             {"character_data", "varchar"},
                                             {"yes_or_no", "varchar"},
                                             {"cardinal_number", "int4"}};
    const char *name = !type->schema || text_equal(type->schema, "pg_catalog") ? type->name : "";
    for (size_t i = 0; i < COUNT_OF(domains); i++)
        if (text_equal(type->schema, "information_schema") && text_equal(type->name, domains[i][0]))
            name = domains[i][1];
    if (*name == '_')
        return types_array(types_named(name + 1));
    return type->array ? types_array(types_named(name)) : types_named(name);
}

TypeId types_element(TypeId type) {
    if (types_is_vector(type))
        return type == TYPE_INT2VECTOR ? TYPE_INT2 : TYPE_OID;
    const TypeOid *row = types_row(type);
    return row && row->oid != type ? row->oid : TYPE_NONE;
}

TypeId types_array(TypeId type) {
    const TypeOid *row = types_row(type);
    return row && row->oid == type ? row->array_oid : TYPE_NONE;
}

bool types_is_vector(TypeId type) {
    return type == TYPE_INT2VECTOR || type == TYPE_OIDVECTOR;
}

bool types_is_string(TypeId type) {
    return type == TYPE_TEXT || type == TYPE_NAME || type == TYPE_VARCHAR || type == TYPE_BPCHAR ||
           type == TYPE_CHAR;
}

bool types_is_oid(TypeId type) {
    return type == TYPE_OID || type == TYPE_REGPROC || type == TYPE_REGCLASS ||
           type == TYPE_REGTYPE || type == TYPE_REGNAMESPACE || type == TYPE_REGROLE;
}

int types_rank(TypeId type) {
    static const TypeId order[] = {TYPE_INT2,    TYPE_INT4,   TYPE_INT8,
                                   TYPE_NUMERIC, TYPE_FLOAT4, TYPE_FLOAT8};
    for (size_t i = 0; i < COUNT_OF(order); i++)
        if (type == order[i])
            return (int)i + 1;
    return 0;
}

Form types_form(TypeId type) {
    if (types_rank(type))
        return types_rank(type) < types_rank(TYPE_NUMERIC) ? FORM_INTEGER : FORM_REAL;
    if (type == TYPE_BOOL || type == TYPE_XID || types_is_oid(type))
        return FORM_INTEGER;
    if (types_is_string(type) || type == TYPE_UNKNOWN || type == TYPE_JSON ||
        type == types_named("pg_node_tree"))
        return FORM_TEXT;
    return type == TYPE_RECORD ? FORM_RECORD : types_element(type) ? FORM_LIST : FORM_NULL;
}

char types_category(TypeId type) {
    const char *name = types_row(type)->name;
    if (types_element(type))
        return 'A';
    if (text_among(name, "char pg_node_tree"))
        return 'Z';
    if (types_is_string(type))
        return 'S';
    if (types_rank(type) || types_is_oid(type))
        return 'N';
    if (text_among(name, "date time timetz timestamp timestamptz"))
        return 'D';
    if (text_equal(name, "interval"))
        return 'T';
    return (char)(type == TYPE_BOOL ? 'B' : type == TYPE_RECORD ? 'P' : 'U');
}

bool types_is_implicit(TypeId from, TypeId to) {
    if (from == to || from == TYPE_UNKNOWN)
        return true;
    if (types_element(from) && types_element(to))
        return !types_is_vector(to) && types_is_implicit(types_element(from), types_element(to));
    if (types_rank(from) && types_rank(to))
        return types_rank(from) < types_rank(to);
    if (types_is_oid(to) && types_is_oid(from))
        return from == TYPE_OID || to == TYPE_OID;
    if (types_is_oid(to))
        return types_rank(from) ? types_form(from) == FORM_INTEGER
                                : to == TYPE_REGCLASS && types_is_string(from);
    return types_is_string(from) && types_is_string(to) && to != TYPE_CHAR;
}

TypeId types_common(TypeId first, TypeId second) {
    if (first == TYPE_UNKNOWN || second == TYPE_UNKNOWN)
        return first == TYPE_UNKNOWN ? second : first;
    return types_is_implicit(first, second) && !types_is_implicit(second, first) ? second : first;
}

int types_modifier(const Type *type) {
    int first = oids_modifier(type, 0), second = oids_modifier(type, 1);
    if (first < 0 || !text_among(type->name, "numeric varchar bpchar"))
        return first;
    if (text_equal(type->name, "numeric"))
        return (first << 16 | (second < 0 ? 0 : second)) + MODIFIER_HEADER;
    return first + MODIFIER_HEADER;
}

const char *types_format(Arena *arena, TypeId type, int modifier) {
    const TypeOid *row = types_row(type);
    if (!row)
        return type ? "???" : "-";
    const char *name = row->sql_name, *given = "";
    int size = modifier - MODIFIER_HEADER, before = (int)strlen(name);
    if (size >= 0 && row->oid == TYPE_NUMERIC) {
        given = arena_printf(arena, "(%d,%d)", size >> 16, size & 0xffff);
    } else if (size > 0 && (row->oid == TYPE_VARCHAR || row->oid == TYPE_BPCHAR)) {
        given = arena_printf(arena, "(%d)", size);
    } else if (modifier >= 0 && text_starts_with(name, "time")) {
        given = arena_printf(arena, "(%d)", modifier);
        before = (int)strcspn(name, " ");
    }
    return arena_printf(arena, "%.*s%s%s%s", before, name, given, name + before,
                        row->oid == type ? "" : "[]");
}
