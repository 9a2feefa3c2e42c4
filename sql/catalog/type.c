// Makes and compares types, and lists the built-in ones that have an order.
#include "sql/catalog/type.h"

#include "base/text.h"

#include <string.h>

static const struct {
    const char *names;
    char category;
} ordered_builtins[] = {
    {"int2 int4 int8 numeric float4 float8 oid money", 'N'},
    {"text varchar bpchar name", 'S'},
    {"date time timetz timestamp timestamptz", 'D'},
    {"interval", 'T'},
    {"bool", 'B'},
    {"inet cidr", 'I'},
    {"bit varbit", 'V'},
    {"uuid bytea jsonb tid", 'U'},
};

const Type *type_builtin(Arena *arena, const char *name) {
    Type *type = ARENA_NEW(arena, Type);
    *type = (Type){.schema = "pg_catalog", .name = name};
    for (size_t i = 0; i < COUNT_OF(ordered_builtins); i++) {
        if (text_among(name, ordered_builtins[i].names)) {
            type->category = ordered_builtins[i].category;
            type->ordered = true;
        }
    }
    return type;
}

const Type *type_base(const Type *type) {
    return type && type->base ? type->base : type;
}

static const char *schema_of(const Type *type) {
    return type->schema ? type->schema : "pg_catalog";
}

bool type_is(const Type *type, const char *names) {
    type = type_base(type);
    return type && !type->array && strcmp(schema_of(type), "pg_catalog") == 0 &&
           text_among(type->name, names);
}

bool type_same(const Type *a, const Type *b) {
    return a && b && a->array == b->array && text_equal(a->name, b->name) &&
           text_equal(schema_of(a), schema_of(b));
}

bool type_identical(const Type *a, const Type *b) {
    if (!type_same(a, b) || a->modifiers.count != b->modifiers.count)
        return false;
    VEC_EACH (const char, modifier, a->modifiers)
        if (!text_equal(modifier, b->modifiers.items[modifier_at]))
            return false;
    return true;
}

const Type *type_without_modifiers(Arena *arena, const Type *type) {
    if (!type || type->modifiers.count == 0)
        return type;
    Type *plain = arena_copy(arena, type, sizeof *type);
    plain->modifiers = (Vec){0};
    return plain;
}

const Type *type_array_of(Arena *arena, const Type *element) {
    if (!element || element->array)
        return element;
    Type *array = arena_copy(arena, element, sizeof *element);
    array->array = true;
    array->category = 'A';
    array->base = NULL;
    return array;
}

const Type *type_element_of(Arena *arena, const Type *array) {
    array = type_base(array);
    if (!array || !array->array)
        return NULL;
    Type *element = arena_copy(arena, array, sizeof *array);
    element->array = false;
    element->category = 0;
    if (strcmp(schema_of(array), "pg_catalog") == 0)
        element->category = type_builtin(arena, array->name)->category;
    return element;
}

bool type_is_serial(const char *name) {
    return text_among(name, "smallserial serial bigserial serial2 serial4 serial8");
}
