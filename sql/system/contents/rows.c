#include "sql/system/contents/rows.h"

#include "base/text.h"

#include <assert.h>
#include <string.h>

enum {
    HEAP = 2,
    BTREE = 403,
    DATABASE = 16383,
    DEFAULT_TABLESPACE = 1663,
    DEFAULT_COLLATION = 100,
    C_COLLATION = 950,
    UTF8 = 6,
    FIRST_FUNCTION = 9000,
};

typedef struct Cell {
    const char *column;
    Value value;
} Cell;

#define INTEGER(column, value) \
    { column, value_integer(value) }
#define TEXT(column, value) \
    { column, value_text(value) }
#define LETTER(column, value) TEXT(column, arena_strndup(contents->arena, &(char){value}, 1))
#define ADD_ROW(table, ...) add_row(contents, table, (Cell[]){__VA_ARGS__, {0}})

// What a column has unless a row sets it: zero, false or an empty "char", and else NULL.
static Value usual_value(const Type *type) {
    if (type->array || !text_among(type->name, "oid bool int4 int2 char regproc xid float4"))
        return VALUE_NULL;
    if (text_equal(type->name, "char"))
        return value_text("");
    return text_equal(type->name, "float4") ? value_real(-1, 0) : value_integer(0);
}

static void add_row(Contents *contents, const char *name, const Cell *cells) {
    Object *table = (Object *)contents_relation(contents, "pg_catalog", name);
    Vec columns = table->relation->columns;
    Value *row = ARENA_ARRAY(contents->arena, Value, columns.count);
    VEC_EACH (const Column, column, columns)
        row[column_at] =
            text_equal(cells->column, column->name) ? cells++->value : usual_value(column->type);
    assert(!cells->column); // the cells are in the order of the columns
    vec_push(contents->arena, &table->rows, row);
}

static uint32_t collation_of(TypeId type) {
    type = types_element(type) ? types_element(type) : type;
    if (type == TYPE_NAME)
        return C_COLLATION;
    return types_category(type) == 'S' ? DEFAULT_COLLATION : 0;
}

static int size_of(TypeId type) {
    return types_element(type) ? -1 : types_row(type)->size;
}

static bool is_by_value(TypeId type) {
    return size_of(type) > 0 && size_of(type) <= 8;
}

static const char *storage_of(TypeId type) {
    return type == TYPE_NUMERIC ? "m" : size_of(type) > 0 || types_is_vector(type) ? "p" : "x";
}

static const char *alignment_of(TypeId type) {
    int size = types_row(type)->size;
    if (size == 8 || text_among(types_row(type)->name, "interval timetz record"))
        return "d";
    return types_element(type) || size < 0 || size == 4 ? "i" : size == 2 ? "s" : "c";
}

// ---- Types

// Drivers know an array by the names of its input and receive functions.
static uint32_t add_function(Contents *contents, const char *name, TypeId result) {
    Vec rows = contents_relation(contents, "pg_catalog", "pg_proc")->rows;
    VEC_EACH (const Value, row, rows)
        if (text_equal(row[1].text, name))
            return (uint32_t)row[0].integer;
    ADD_ROW("pg_proc", INTEGER("oid", FIRST_FUNCTION + rows.count), TEXT("proname", name),
            INTEGER("pronamespace", CONTENTS_CATALOG_SCHEMA), INTEGER("proowner", CONTENTS_OWNER),
            TEXT("prokind", "f"), INTEGER("prorettype", result));
    return (uint32_t)(FIRST_FUNCTION + rows.count);
}

static void add_type(Contents *contents, TypeId type) {
    Arena *arena = contents->arena;
    const TypeOid *row = types_row(type);
    bool array = type != row->oid;
    const char *stem = array ? "array_" : row->name;
    uint32_t input = add_function(contents, arena_printf(arena, "%sin", stem), type),
             receive = add_function(contents, arena_printf(arena, "%srecv", stem), type);
    ADD_ROW("pg_type", INTEGER("oid", type),
            TEXT("typname", arena_printf(arena, "%s%s", array ? "_" : "", row->name)),
            INTEGER("typnamespace", CONTENTS_CATALOG_SCHEMA), INTEGER("typowner", CONTENTS_OWNER),
            INTEGER("typlen", size_of(type)), INTEGER("typbyval", is_by_value(type)),
            TEXT("typtype", row->oid == TYPE_RECORD ? "p" : "b"),
            LETTER("typcategory", types_category(type)), INTEGER("typisdefined", true),
            TEXT("typdelim", ","), INTEGER("typelem", types_element(type)),
            INTEGER("typarray", types_array(type)), INTEGER("typinput", input),
            INTEGER("typreceive", receive), TEXT("typalign", alignment_of(type)),
            TEXT("typstorage", storage_of(type)), INTEGER("typtypmod", -1),
            INTEGER("typcollation", collation_of(type)));
}

static void add_row_type(Contents *contents, const Object *type) {
    ADD_ROW("pg_type", INTEGER("oid", type->oid), TEXT("typname", type->name),
            INTEGER("typnamespace", type->schema->oid), INTEGER("typowner", CONTENTS_OWNER),
            INTEGER("typlen", -1), TEXT("typtype", "c"), TEXT("typcategory", "C"),
            INTEGER("typisdefined", true), TEXT("typdelim", ","),
            INTEGER("typrelid", contents_of(contents, type->relation)->oid), TEXT("typalign", "d"),
            TEXT("typstorage", "x"), INTEGER("typtypmod", -1));
}

// ---- Relations

// A column's default as PostgreSQL would show it, as far as that can be told without reading the
// engine's SQL: ((0)) is 0, and 'x' is 'x'::text. NULL if it has none.
static const char *default_of(Arena *arena, const Column *column) {
    const char *sql = column->default_sql;
    if (!sql || text_equal(sql, CONTENTS_ENGINE_DEFAULT))
        return NULL;
    const char *inner = sql + strspn(sql, "(");
    size_t outer = (size_t)(inner - sql), length = strlen(inner) - outer;
    bool quoted = strlen(inner) > outer + 1 && *inner == '\'' && inner[length - 1] == '\'';
    for (size_t i = 1; quoted && i + 1 < length; i++)
        quoted = inner[i] != '\'' || inner[++i] == '\'';
    if (quoted)
        return arena_printf(arena, "%.*s::%s", (int)length, inner,
                            types_format(arena, types_of(column->type), -1));
    if (strspn(inner, "-.0123456789") != length)
        return sql;
    if (type_is(column->type, "bool"))
        return *inner == '0' ? "false" : "true";
    return arena_strndup(arena, inner, length);
}

static void add_attributes(Contents *contents, const Object *object, Vec columns) {
    bool own = object->kind == OBJECT_RELATION;
    VEC_EACH (const Column, column, columns) {
        TypeId type = types_of(column->type) ? types_of(column->type) : TYPE_TEXT;
        const char *sql = own ? default_of(contents->arena, column) : NULL;
        ADD_ROW("pg_attribute", INTEGER("attrelid", object->oid), TEXT("attname", column->name),
                INTEGER("atttypid", type), INTEGER("attstattarget", -1),
                INTEGER("attlen", size_of(type)), INTEGER("attnum", column_at + 1),
                INTEGER("attcacheoff", -1), INTEGER("atttypmod", types_modifier(column->type)),
                INTEGER("attbyval", is_by_value(type)), TEXT("attalign", alignment_of(type)),
                TEXT("attstorage", storage_of(type)),
                INTEGER("attnotnull", own && object->letter == 'r' && column->not_null),
                INTEGER("atthasdef", sql != NULL), INTEGER("attislocal", true),
                INTEGER("attcollation", collation_of(type)));
        if (sql)
            ADD_ROW("pg_attrdef", INTEGER("oid", object->oid + (uint32_t)column_at + 1),
                    INTEGER("adrelid", object->oid), INTEGER("adnum", column_at + 1),
                    TEXT("adbin", sql));
    }
}

// How many of the relation's indexes and constraints have one of these letters.
static int count_parts(const Object *table, const char *letters) {
    int count = 0;
    VEC_EACH (const Object, part, table->parts)
        count += strchr(letters, part->letter) != NULL;
    return count;
}

// In PostgreSQL both ends of a foreign key have triggers. psql looks for such keys only if so.
static void add_class(Contents *contents, const Object *object, const Map *referenced) {
    bool index = object->kind == OBJECT_INDEX, table = !index && object->letter == 'r';
    Vec columns = index ? object->columns : object->relation->columns;
    bool in_foreign_key =
        count_parts(object, "f") || map_get_bytes(referenced, &object->oid, sizeof object->oid);
    ADD_ROW("pg_class", INTEGER("oid", object->oid), TEXT("relname", object->name),
            INTEGER("relnamespace", object->schema->oid), INTEGER("reltype", object->row_type),
            INTEGER("relowner", CONTENTS_OWNER), INTEGER("relam", index ? BTREE : table * HEAP),
            INTEGER("relhasindex", count_parts(object, "pui") > 0),
            TEXT("relpersistence", text_equal(object->schema->name, "pg_temp") ? "t" : "p"),
            LETTER("relkind", index ? 'i' : object->letter), INTEGER("relnatts", columns.count),
            INTEGER("relchecks", count_parts(object, "c")),
            INTEGER("relhasrules", !index && !table), INTEGER("relhastriggers", in_foreign_key),
            INTEGER("relispopulated", true), TEXT("relreplident", table ? "d" : "n"));
    add_attributes(contents, object, columns);
}

// The columns' numbers in the relation, or a zero for each if that is NULL.
static Value numbers_of(Contents *contents, const Relation *relation, Vec columns, int lower) {
    Value *items = ARENA_ARRAY(contents->arena, Value, columns.count);
    VEC_EACH (const Column, column, columns)
        items[column_at] = value_integer(relation ? contents_column_number(relation, column) : 0);
    Value list = value_list(items, columns.count);
    list.lower = (int8_t)lower;
    return columns.count ? list : VALUE_NULL;
}

static void add_index(Contents *contents, const Object *index) {
    Value zeros = numbers_of(contents, NULL, index->columns, 0);
    ADD_ROW("pg_index", INTEGER("indexrelid", index->oid),
            INTEGER("indrelid", contents_of(contents, index->relation)->oid),
            INTEGER("indnatts", zeros.count), INTEGER("indnkeyatts", zeros.count),
            INTEGER("indisunique", index->letter != 'i'),
            INTEGER("indisprimary", index->letter == 'p'), INTEGER("indimmediate", true),
            INTEGER("indisvalid", true), INTEGER("indisready", true), INTEGER("indislive", true),
            {"indkey", numbers_of(contents, index->relation, index->columns, 0)},
            {"indcollation", zeros}, {"indclass", zeros}, {"indoption", zeros});
}

static void add_constraint(Contents *contents, const Object *object) {
    const Relation *other = object->referenced;
    ADD_ROW("pg_constraint", INTEGER("oid", object->oid), TEXT("conname", object->name),
            INTEGER("connamespace", object->schema->oid), LETTER("contype", object->letter),
            INTEGER("convalidated", true),
            INTEGER("conrelid", contents_of(contents, object->relation)->oid),
            INTEGER("conindid", object->index ? object->index->oid : 0),
            INTEGER("confrelid", other ? contents_of(contents, other)->oid : 0),
            LETTER("confupdtype", other ? object->on_update : ' '),
            LETTER("confdeltype", other ? object->on_delete : ' '),
            TEXT("confmatchtype", other ? "s" : " "), INTEGER("conislocal", true),
            INTEGER("connoinherit", !object->condition),
            {"conkey", numbers_of(contents, object->relation, object->columns, 1)},
            {"confkey", numbers_of(contents, other, object->referenced_columns, 1)},
            TEXT("conbin", object->condition));
}

// ---- The rest

static void add_collation(Contents *contents, uint32_t oid, const char *name) {
    ADD_ROW("pg_collation", INTEGER("oid", oid), TEXT("collname", name),
            INTEGER("collnamespace", CONTENTS_CATALOG_SCHEMA), INTEGER("collowner", CONTENTS_OWNER),
            TEXT("collprovider", oid == C_COLLATION ? "c" : "d"),
            INTEGER("collisdeterministic", true), INTEGER("collencoding", -1));
}

static void add_server(Contents *contents) {
    ADD_ROW("pg_database", INTEGER("oid", DATABASE),
            TEXT("datname", catalog_database(contents->catalog)), INTEGER("datdba", CONTENTS_OWNER),
            INTEGER("encoding", UTF8), TEXT("datlocprovider", "c"), INTEGER("datallowconn", true),
            INTEGER("datconnlimit", -1), INTEGER("dattablespace", DEFAULT_TABLESPACE),
            TEXT("datcollate", "C"), TEXT("datctype", "C"));
    ADD_ROW("pg_tablespace", INTEGER("oid", DEFAULT_TABLESPACE), TEXT("spcname", "pg_default"),
            INTEGER("spcowner", CONTENTS_OWNER));
    ADD_ROW("pg_am", INTEGER("oid", HEAP), TEXT("amname", "heap"), TEXT("amtype", "t"));
    ADD_ROW("pg_am", INTEGER("oid", BTREE), TEXT("amname", "btree"), TEXT("amtype", "i"));
    add_collation(contents, DEFAULT_COLLATION, "default");
    add_collation(contents, C_COLLATION, "C");
    for (const TypeOid *row = oids_next(NULL); row; row = oids_next(row)) {
        add_type(contents, row->oid);
        if (row->array_oid)
            add_type(contents, row->array_oid);
    }
}

void rows_fill(Contents *contents) {
    Map referenced = {0};
    VEC_EACH (const Object, object, contents->objects)
        if (object->referenced)
            *map_place(contents->arena, &referenced,
                       &contents_of(contents, object->referenced)->oid, sizeof object->oid) =
                (void *)object;
    add_server(contents);
    VEC_EACH (const Object, object, contents->objects) {
        if (object->kind == OBJECT_SCHEMA)
            ADD_ROW("pg_namespace", INTEGER("oid", object->oid), TEXT("nspname", object->name),
                    INTEGER("nspowner", CONTENTS_OWNER));
        else if (object->kind == OBJECT_ROW_TYPE)
            add_row_type(contents, object);
        else if (object->kind == OBJECT_CONSTRAINT)
            add_constraint(contents, object);
        else
            add_class(contents, object, &referenced);
        if (object->kind == OBJECT_INDEX)
            add_index(contents, object);
    }
}
