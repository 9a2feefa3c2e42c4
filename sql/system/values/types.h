// The types that a statement on the catalog may use, and which of them convert to which.
#pragma once

#include "sql/dialect/typing/oids.h"
#include "sql/system/values/value.h"

// Those that the code names. sql/dialect/typing/oids.c has all of them.
enum {
    TYPE_NONE = 0,
    TYPE_BOOL = 16,
    TYPE_CHAR = 18,
    TYPE_NAME = 19,
    TYPE_INT8 = 20,
    TYPE_INT2 = 21,
    TYPE_INT2VECTOR = 22,
    TYPE_INT4 = 23,
    TYPE_REGPROC = 24,
    TYPE_TEXT = 25,
    TYPE_OID = 26,
    TYPE_XID = 28,
    TYPE_OIDVECTOR = 30,
    TYPE_JSON = 114,
    TYPE_FLOAT4 = 700,
    TYPE_FLOAT8 = 701,
    TYPE_UNKNOWN = 705, // a constant or parameter that gets its type from where it is used
    TYPE_BPCHAR = 1042,
    TYPE_VARCHAR = 1043,
    TYPE_NUMERIC = 1700,
    TYPE_REGCLASS = 2205,
    TYPE_REGTYPE = 2206,
    TYPE_RECORD = 2249,
    TYPE_REGNAMESPACE = 4089,
    TYPE_REGROLE = 4096,
};

// The type's row, or that of its element if it is an array. NULL if there is none.
const TypeOid *types_row(TypeId type);
// Finds a type by its name in pg_type, or by "int4[]" for an array. TYPE_NONE if there is none.
TypeId types_named(const char *name);
// The same for a type that a statement or the engine names.
TypeId types_of(const Type *type);

// The element of an array, an int2vector or an oidvector. Else TYPE_NONE.
TypeId types_element(TypeId type);
// The array of a type that is none itself. Else TYPE_NONE.
TypeId types_array(TypeId type);
bool types_is_vector(TypeId type);
bool types_is_string(TypeId type);
// Whether it is oid, or one of the types that show an OID as a name.
bool types_is_oid(TypeId type);
// A number's place in the order of implicit conversions, from 1. It is 0 for any other type.
int types_rank(TypeId type);
// How its values are stored. It is FORM_NULL for a type, such as date, that is only ever NULL here.
Form types_form(TypeId type);
// Its pg_type.typcategory.
char types_category(TypeId type);

// Whether PostgreSQL converts one to the other without a cast.
bool types_is_implicit(TypeId from, TypeId to);
// The type that alternatives of these two types get together, as in a CASE or a UNION.
TypeId types_common(TypeId first, TypeId second);

// The type's modifiers as pg_attribute.atttypmod has them, or -1.
int types_modifier(const Type *type);
// What format_type() returns, such as "numeric(6,2)". A negative `modifier` is none.
const char *types_format(Arena *arena, TypeId type, int modifier);
