#include "sql/system/functions/names.h"

#include "base/text.h"
#include "sql/catalog/name.h"
#include "sql/system/functions/signature.h"

#include <inttypes.h>
#include <string.h>

// The keywords that cannot be every kind of name.
#define KEYWORDS                                                                                   \
    "all analyse analyze and any array as asc asymmetric authorization between bigint binary bit " \
    "boolean both case cast char character check coalesce collate collation column concurrently "  \
    "constraint create cross current_catalog current_date current_role current_schema "            \
    "current_time current_timestamp current_user dec decimal default deferrable desc distinct do " \
    "else end except exists extract false fetch float for foreign freeze from full grant "         \
    "greatest group grouping having ilike in initially inner inout int integer intersect "         \
    "interval into is isnull join lateral leading least left like limit localtime localtimestamp " \
    "national natural nchar none normalize not notnull null nullif numeric offset on only or "     \
    "order out outer overlaps overlay placing position precision primary real references "         \
    "returning right row select session_user setof similar smallint some substring symmetric "     \
    "table tablesample then time timestamp to trailing treat trim true union unique user using "   \
    "values varchar variadic verbose when where window with xmlattributes xmlconcat xmlelement "   \
    "xmlexists xmlforest xmlnamespaces xmlparse xmlpi xmlroot xmlserialize xmltable"

const char *names_quote(Arena *arena, const char *name) {
    if ((*name == '_' || (*name >= 'a' && *name <= 'z')) &&
        !name[strspn(name, "abcdefghijklmnopqrstuvwxyz0123456789_")] && !text_among(name, KEYWORDS))
        return name;
    Buf quoted = {0};
    buf_add_quoted(&quoted, name, '"');
    return buf_finish(&quoted, arena);
}

Vec names_keywords(Arena *arena) {
    return signature_words(arena, KEYWORDS);
}

const char *names_of_relation(const Context *context, const Object *object, bool qualified) {
    const char *name = names_quote(context->arena, object->name);
    if (!qualified && contents_is_visible(context->contents, object))
        return name;
    return arena_printf(context->arena, "%s.%s", names_quote(context->arena, object->schema->name),
                        name);
}

const char *names_user(const Context *context) {
    return functions_setting(context, "session_authorization") ?: "";
}

// A row of pg_proc begins with its OID and its name.
static const Value *find_function(const Context *context, int64_t oid, const char *name) {
    VEC_EACH (const Value, row, contents_relation(context->contents, "pg_catalog", "pg_proc")->rows)
        if (row[0].integer == oid || text_equal(row[1].text, name))
            return row;
    return NULL;
}

const char *names_show(const Context *context, TypeId type, int64_t oid) {
    const Object *object = contents_object(context->contents, oid);
    const Value *function = type == TYPE_REGPROC ? find_function(context, oid, NULL) : NULL;
    if (function)
        return function[1].text;
    if (type == TYPE_REGCLASS && object && object->relation && object->kind < OBJECT_CONSTRAINT)
        return names_of_relation(context, object, false);
    if (type == TYPE_REGTYPE && object && object->kind == OBJECT_ROW_TYPE)
        return names_of_relation(context, contents_of(context->contents, object->relation), false);
    if (type == TYPE_REGNAMESPACE && object && object->kind == OBJECT_SCHEMA)
        return names_quote(context->arena, object->name);
    if (type == TYPE_REGTYPE && types_row((TypeId)oid))
        return types_format(context->arena, (TypeId)oid, -1);
    if (type == TYPE_REGROLE && oid == CONTENTS_OWNER)
        return names_quote(context->arena, names_user(context));
    return oid || type == TYPE_OID ? arena_printf(context->arena, "%" PRId64, oid) : "-";
}

// Takes any of a type's names, such as "pg_catalog.int4", "INTEGER[]" or "numeric(6, 2)".
static TypeId find_type(Arena *arena, const char *text) {
    static const char *const synonyms[][2] = {
        {"int", "int4"}, {"decimal", "numeric"}, {"float", "float8"}, {"char", "bpchar"}};
    char *name = text_lower(arena, text), *end = name;
    const char *last_close = strrchr(name, ')');
    for (const char *at = name; *at && *at != '['; at++)
        if (*at == '(' && last_close && at < last_close)
            at = strchr(at, ')');
        else
            *end++ = *at;
    *end = '\0';
    const char *own = name + (text_starts_with(name, "pg_catalog.") ? strlen("pg_catalog.") : 0);
    for (size_t i = 0; i < COUNT_OF(synonyms); i++)
        own = text_equal(own, synonyms[i][0]) ? synonyms[i][1] : own;
    for (const TypeOid *row = oids_next(NULL); row; row = oids_next(row))
        own = text_equal(own, row->sql_name) ? row->name : own;
    Vec parts = name_split(arena, own, '.');
    if (parts.count != 1)
        return TYPE_NONE;
    return types_of(&(Type){.name = parts.items[0], .array = strchr(text, '[') != NULL});
}

static int64_t find_oid(const Context *context, TypeId type, const char *text) {
    if (type == TYPE_REGTYPE && find_type(context->arena, text))
        return find_type(context->arena, text);
    Vec parts = name_split(context->arena, text, '.');
    if (parts.count == 3 &&
        text_equal(parts.items[0], catalog_database(context->contents->catalog)))
        vec_remove(&parts, 0);
    if (parts.count != 1 && parts.count != 2)
        return 0;
    const char *name = parts.items[parts.count - 1],
               *schema = parts.count > 1 ? *parts.items : NULL;
    if (type == TYPE_REGPROC)
        return find_function(context, -1, name) ? find_function(context, -1, name)->integer : 0;
    if (type == TYPE_REGROLE)
        return text_equal(name, names_user(context)) ? CONTENTS_OWNER : 0;
    const Object *object = type == TYPE_REGNAMESPACE
                               ? contents_schema(context->contents, name)
                               : contents_relation(context->contents, schema, name);
    return !object ? 0 : type == TYPE_REGTYPE ? object->row_type : object->oid;
}

Value names_find(Context *context, TypeId type, const char *text, bool required) {
    int64_t oid = find_oid(context, type, text);
    if (oid || !required)
        return oid ? value_integer(oid) : VALUE_NULL;
    if (type == TYPE_REGCLASS)
        return FUNCTIONS_FAIL(context, "42P01", "relation \"%s\" does not exist", text);
    if (type == TYPE_REGNAMESPACE)
        return FUNCTIONS_FAIL(context, "3F000", "schema \"%s\" does not exist", text);
    if (type == TYPE_REGPROC)
        return functions_refuse(context, "looking up the function \"%s\"", text);
    return FUNCTIONS_FAIL(context, "42704", "%s \"%s\" does not exist",
                          type == TYPE_REGTYPE ? "type" : "role", text);
}
