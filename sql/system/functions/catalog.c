// The functions that describe the catalog's objects and the session.
#include "sql/system/functions/names.h"

#include "base/text.h"

#include <string.h>
#include <strings.h>

// The object that the first argument stands for, if it is of this kind. Else NULL.
static const Object *object_of(const Call *call, ObjectKind kind) {
    const Object *object = contents_object(call->context->contents, call->args->integer);
    return object && object->kind == kind ? object : NULL;
}

static Value nothing(const Call *call) {
    (void)call;
    return VALUE_NULL;
}

static Value format_type(const Call *call) {
    Value type = call->args[0], modifier = call->args[1];
    if (object_of(call, OBJECT_ROW_TYPE))
        return value_text(names_show(call->context, TYPE_REGTYPE, type.integer));
    if (type.integer == TYPE_BPCHAR && modifier.integer < 0)
        return value_text("bpchar"); // since "character" would mean a length of 1
    return !type.form ? type
                      : value_text(types_format(call->context->arena, (TypeId)type.integer,
                                                modifier.form ? (int)modifier.integer : -1));
}

static Value type_of(const Call *call) {
    return value_integer(*call->types);
}

static Value look_up(const Call *call) {
    return names_find(call->context, call->result, call->args->text, false);
}

static Value is_visible(const Call *call) {
    const Object *object = contents_object(call->context->contents, call->args->integer);
    return object ? value_integer(contents_is_visible(call->context->contents, object))
                  : VALUE_NULL;
}

// ---- Definitions

static const char *column_list(Arena *arena, Vec columns) {
    Buf out = {0};
    VEC_EACH (const Column, column, columns)
        buf_printf(&out, "%s%s", column_at ? ", " : "", names_quote(arena, column->name));
    return buf_finish(&out, arena);
}

static Value index_definition(const Call *call) {
    Context *context = call->context;
    const Object *index = object_of(call, OBJECT_INDEX);
    int64_t number = call->count > 1 ? call->args[1].integer : 0;
    if (!index || number < 0 || number > index->columns.count)
        return index ? value_text("") : VALUE_NULL;
    if (number)
        return value_text(
            column_list(context->arena, VEC_OF(context->arena, index->columns.items[number - 1])));
    bool pretty = call->count > 2 && call->args[2].integer;
    return value_text(arena_printf(
        context->arena, "CREATE %sINDEX %s ON %s USING btree (%s)",
        index->letter == 'i' ? "" : "UNIQUE ", names_quote(context->arena, index->name),
        names_of_relation(context, contents_of(context->contents, index->relation), !pretty),
        column_list(context->arena, index->columns)));
}

static void add_action(Buf *out, const char *event, char letter) {
    if (letter != 'a')
        buf_printf(out, " ON %s %s", event,
                   letter == 'c'   ? "CASCADE"
                   : letter == 'n' ? "SET NULL"
                                   : "SET DEFAULT");
}

// Whether the text is in one pair of parentheses, as (a > 0) is, and (a) > (0) is not.
static bool is_enclosed(const char *text) {
    int depth = 0;
    bool quoted = false;
    for (const char *at = text; *text == '(' && *at; at++) {
        quoted ^= *at == '\'';
        depth += quoted ? 0 : (*at == '(') - (*at == ')');
        if (!depth)
            return !at[1];
    }
    return false;
}

static Value constraint_definition(const Call *call) {
    Context *context = call->context;
    const Object *object = object_of(call, OBJECT_CONSTRAINT);
    if (!object)
        return VALUE_NULL;
    Buf out = {0};
    bool pretty = call->count > 1 && call->args[1].integer;
    if (object->condition && pretty && is_enclosed(object->condition))
        buf_printf(&out, "CHECK %s", object->condition);
    else if (object->condition)
        buf_printf(&out, "CHECK (%s)", object->condition);
    else
        buf_printf(&out, "%s (%s)",
                   object->referenced      ? "FOREIGN KEY"
                   : object->letter == 'p' ? "PRIMARY KEY"
                                           : "UNIQUE",
                   column_list(context->arena, object->columns));
    if (object->referenced) {
        buf_printf(
            &out, " REFERENCES %s(%s)",
            names_of_relation(context, contents_of(context->contents, object->referenced), false),
            column_list(context->arena, object->referenced_columns));
        add_action(&out, "UPDATE", object->on_update);
        add_action(&out, "DELETE", object->on_delete);
    }
    return value_finish(&out, context->arena);
}

static Value view_definition(const Call *call) {
    const Object *view = object_of(call, OBJECT_RELATION);
    return value_text(view ? view->relation->definition : NULL);
}

// ---- The session

static Value current_setting(const Call *call) {
    const char *value =
        functions_setting(call->context, text_lower(call->context->arena, call->args->text));
    if (!value && (call->count < 2 || !call->args[1].integer))
        error_set(call->context->error, "42704", "unrecognized configuration parameter \"%s\"",
                  call->args->text);
    return value_text(value);
}

// The emulator keeps the results of some functions among its settings, as "version()".
static Value setting_names(const Call *call) {
    static const char *const mixed_case[] = {"DateStyle", "IntervalStyle", "TimeZone"};
    Vec names = {0};
    const Map *settings = call->context->settings ?: &(Map){0};
    MAP_EACH (entry, *settings) {
        const char *name = entry->key;
        for (size_t i = 0; i < COUNT_OF(mixed_case); i++)
            name = strcasecmp(name, mixed_case[i]) ? name : mixed_case[i];
        if (!strpbrk(name, "(."))
            vec_push(call->context->arena, &names, name);
    }
    return value_texts(call->context->arena, names);
}

static Value keywords(const Call *call) {
    return value_texts(call->context->arena, names_keywords(call->context->arena));
}

#define INTEGER_BITS "WHEN 21 THEN 16 WHEN 23 THEN 32 WHEN 20 THEN 64 "
#define NUMERIC_MODIFIER "(nullif($2, -1) - 4)"

const Builtin functions_of_catalog[] = {
    {"format_type", "oid int4", "text", format_type, .flags = BUILTIN_TAKES_NULL},
    {"pg_typeof", "any", "regtype", type_of, .flags = BUILTIN_TAKES_NULL},
    {"to_regclass", "text", "regclass", .run = look_up},
    {"to_regtype", "text", "regtype", .run = look_up},
    {"to_regnamespace", "text", "regnamespace", .run = look_up},
    {"to_regrole", "text", "regrole", .run = look_up},
    {"pg_table_is_visible", "oid", "bool", .run = is_visible},
    {"pg_type_is_visible pg_function_is_visible pg_collation_is_visible pg_opclass_is_visible "
     "pg_operator_is_visible pg_conversion_is_visible pg_statistics_obj_is_visible "
     "pg_ts_config_is_visible pg_ts_dict_is_visible",
     "oid", "bool", .sql = "$1 = $1"},
    {"pg_get_indexdef", "oid ? int4 bool", "text", .run = index_definition},
    {"pg_get_constraintdef", "oid ? bool", "text", .run = constraint_definition},
    {"pg_get_viewdef", "text ? any", "text", .sql = "pg_get_viewdef($1::regclass::oid)"},
    {"pg_get_viewdef", "oid ? any", "text", .run = view_definition},
    {"pg_get_expr", "pg_node_tree oid ? bool", "text", .sql = "$1::text"},
    {"pg_get_userbyid", "oid", "name",
     .sql = "CASE $1 WHEN 10 THEN current_user::text ELSE 'unknown (OID=' || $1 || ')' END"},
    {"pg_encoding_to_char", "int4", "name",
     .sql = "CASE $1 WHEN 6 THEN 'UTF8' ELSE left($1::text, 0) END"},

    // The engines have no such objects, or pgweir does not read them.
    {"obj_description shobj_description", "oid ? name", "text", .run = nothing},
    {"col_description", "oid int4", "text", .run = nothing},
    {"pg_get_serial_sequence", "text text", "text", .run = nothing},
    {"pg_get_triggerdef pg_get_ruledef pg_get_partkeydef pg_get_partition_constraintdef "
     "pg_get_statisticsobjdef pg_get_statisticsobjdef_columns pg_get_functiondef "
     "pg_get_function_result pg_get_function_arguments pg_get_function_identity_arguments",
     "oid ? bool", "text", .run = nothing},
    {"pg_tablespace_location", "oid", "text", .sql = "left($1::text, 0)"},
    {"pg_partition_ancestors", "regclass", "relid:regclass", nothing, .flags = BUILTIN_SET},
    {"acldefault", "char oid", "aclitem[]", .run = nothing},
    {"pg_partition_root", "regclass", "regclass", .run = nothing},
    {"pg_options_to_table", "text[]", "option_name:text option_value:text", nothing,
     .flags = BUILTIN_SET},
    {"aclexplode", "aclitem[]", "grantor:oid grantee:oid privilege_type:text is_grantable:bool",
     nothing, .flags = BUILTIN_SET},
    {"pg_relation_is_publishable pg_is_other_temp_schema", "oid", "bool", .sql = "$1 <> $1"},
    // A size would tell of a table's rows.
    {"pg_relation_size pg_table_size pg_total_relation_size pg_indexes_size pg_database_size "
     "pg_tablespace_size pg_stat_get_numscans pg_stat_get_live_tuples",
     "any ? text", "int8", .run = nothing},
    {"pg_size_pretty", "numeric", "text",
     .sql = "CASE WHEN abs($1) < 10240 THEN $1 || ' bytes' WHEN abs($1) < 10485248 THEN "
            "round($1::float8 / 1024) || ' kB' WHEN abs($1) < 10736893952 THEN round($1::float8 / "
            "1048576) || ' MB' ELSE round($1::float8 / 1073741824) || ' GB' END"},
    // What a statement may do is decided when it runs, by the policies and by the engine.
    {"has_table_privilege has_schema_privilege has_database_privilege has_column_privilege "
     "has_any_column_privilege has_sequence_privilege has_function_privilege has_type_privilege "
     "pg_has_role",
     "any any ? any any", "bool", .sql = "nullif($1 IS NOT NULL, false)"},

    {"current_setting", "text ? bool", "text", .run = current_setting},
    {"pg_get_keywords", "", "word:text", keywords, .flags = BUILTIN_SET},
    {"setting_names", "", "text[]", .run = setting_names},
    {"version", "", "text", .sql = "current_setting('version()')"},
    {"current_database current_catalog", "", "name",
     .sql = "current_setting('current_database()')"},
    {"current_schema", "", "name", .sql = "current_setting('current_schema()')"},
    {"current_schemas", "bool", "name[]",
     .sql = "CASE WHEN $1 THEN '{pg_catalog,public}' WHEN NOT $1 THEN '{public}' END"},
    {"current_user session_user current_role user", "", "name",
     .sql = "current_setting('session_authorization')"},
    {"pg_backend_pid", "", "int4", .sql = "current_setting('pg_backend_pid()')"},
    {"pg_client_encoding getdatabaseencoding", "", "name", .sql = "'UTF8'"},
    {"pg_is_in_recovery", "", "bool", .sql = "false"},
    {"pg_my_temp_schema", "", "oid", .sql = "coalesce(to_regnamespace('pg_temp')::oid, 0)"},

    // Those of information_schema, which take a type and its modifier.
    {"_pg_char_max_length", "oid int4", "int4",
     .sql = "CASE WHEN $1 IN (1042, 1043) THEN " NUMERIC_MODIFIER " END"},
    {"_pg_char_octet_length", "oid int4", "int4",
     .sql =
         "CASE WHEN $1 IN (25, 1042, 1043) THEN coalesce(" NUMERIC_MODIFIER " * 4, 1 << 30) END"},
    {"_pg_numeric_precision", "oid int4", "int4",
     .sql = "CASE $1 " INTEGER_BITS
            "WHEN 700 THEN 24 WHEN 701 THEN 53 WHEN 1700 THEN " NUMERIC_MODIFIER " >> 16 END"},
    {"_pg_numeric_precision_radix", "oid int4", "int4",
     .sql = "CASE WHEN $1 IN (20, 21, 23, 700, 701) THEN 2 WHEN $1 = 1700 THEN 10 END"},
    {"_pg_numeric_scale", "oid int4", "int4",
     .sql = "CASE WHEN $1 IN (20, 21, 23) THEN 0 WHEN $1 = 1700 THEN " NUMERIC_MODIFIER
            " & 65535 END"},
    {"_pg_datetime_precision", "oid int4", "int4",
     .sql = "CASE WHEN $1 = 1082 THEN 0 WHEN $1 IN (1083, 1114, 1184, 1186) THEN "
            "coalesce(nullif($2, -1), 6) END"},
    {"_pg_truetypid", "record record", "oid", .sql = "($1).atttypid"},
    {"_pg_truetypmod", "record record", "int4", .sql = "($1).atttypmod"},
    {0},
};
