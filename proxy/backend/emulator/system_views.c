// Defines each system view as a VALUES list that describes the engine's tables.
#include "proxy/backend/emulator/system_views.h"

#include "base/buf.h"
#include "base/text.h"
#include "sql/catalog/name.h"
#include "sql/dialect/typing/oids.h"

enum {
    CATALOG_NAMESPACE = 11,
    FIRST_OID = 16384,
    OWNER = 10,
};

typedef struct View {
    Arena *arena;
    Catalog *catalog;
    Relation *relation;
    Buf rows;
} View;

// `columns` are separated by commas, and one that starts with # is an integer.
static void begin_view(View *view, const char *schema, const char *name, const char *columns) {
    view->relation = catalog_add_relation(view->catalog, schema, name, RELATION_VIEW);
    view->relation->builtin = true;
    Vec names = name_split(view->arena, columns, ',');
    VEC_EACH (const char, column, names)
        catalog_add_column(view->catalog, view->relation, column + (*column == '#'),
                           type_builtin(view->arena, *column == '#' ? "int4" : "text"));
}

// Values that are left out at the end are NULL.
static void add_values(View *view, Vec values) {
    buf_add_text(&view->rows, view->rows.length ? ", (" : "(");
    VEC_EACH (const Column, column, view->relation->columns) {
        const char *value = column_at < values.count ? values.items[column_at] : NULL;
        buf_add_text(&view->rows, column_at ? ", " : "");
        if (value)
            buf_add_quoted(&view->rows, value, '\'');
        buf_printf(&view->rows, "%s::%s", value ? "" : "NULL", column->type->name);
    }
    buf_add_char(&view->rows, ')');
}

#define ADD_ROW(view, ...) add_values(view, VEC_OF((view)->arena, __VA_ARGS__))

static void end_view(View *view) {
    bool empty = !view->rows.length;
    if (empty)
        add_values(view, (Vec){0});
    view->relation->definition = arena_printf(view->arena, "SELECT * FROM (VALUES %s) AS v%s",
                                              view->rows.data, empty ? " WHERE false" : "");
    buf_free(&view->rows);
}

// Returns the number as text, or NULL if it is negative.
static const char *number(const View *view, long value) {
    return value < 0 ? NULL : arena_printf(view->arena, "%ld", value);
}

static bool is_table(const Relation *relation) {
    return relation->kind == RELATION_TABLE;
}

static void add_columns(View *view, Vec relations) {
    begin_view(view, "information_schema", "columns",
               "table_catalog, table_schema, table_name, column_name, #ordinal_position, "
               "column_default, is_nullable, data_type, udt_name, #numeric_precision, "
               "#numeric_scale, #character_maximum_length");
    VEC_EACH (const Relation, relation, relations)
        VEC_EACH (const Column, column, relation->columns) {
            const TypeOid *type = oids_by_name(column->type->name);
            ADD_ROW(view, catalog_database(view->catalog), relation->schema, relation->name,
                    column->name, number(view, column_at + 1), column->default_sql,
                    column->not_null ? "NO" : "YES", type ? type->sql_name : "text",
                    column->type->name, number(view, oids_modifier(column->type, 0)),
                    number(view, oids_modifier(column->type, 1)));
        }
    end_view(view);
}

static void add_keys(View *view, Vec relations, bool each_column) {
    begin_view(
        view, "information_schema", each_column ? "key_column_usage" : "table_constraints",
        each_column
            ? "constraint_schema, constraint_name, table_schema, table_name, column_name, "
              "#ordinal_position"
            : "constraint_schema, constraint_name, table_schema, table_name, constraint_type");
    VEC_EACH (const Relation, relation, relations)
        VEC_EACH (const Key, key, relation->keys) {
            const char *name = arena_printf(view->arena, "%s_key%d", relation->name, key_at + 1);
            const char *kind = key->primary ? "PRIMARY KEY" : "UNIQUE";
            VEC_EACH (const Column, column, key->columns)
                if (each_column || !column_at)
                    ADD_ROW(view, relation->schema, name, relation->schema, relation->name,
                            each_column ? column->name : kind, number(view, column_at + 1));
        }
    end_view(view);
}

static void add_information_schema(View *view, Vec schemas, Vec relations) {
    const char *database = catalog_database(view->catalog);
    begin_view(view, "information_schema", "schemata", "catalog_name, schema_name");
    VEC_EACH (const char, schema, schemas)
        ADD_ROW(view, database, schema);
    end_view(view);
    begin_view(view, "information_schema", "tables",
               "table_catalog, table_schema, table_name, table_type");
    VEC_EACH (const Relation, relation, relations)
        ADD_ROW(view, database, relation->schema, relation->name,
                is_table(relation) ? "BASE TABLE" : "VIEW");
    end_view(view);
    begin_view(view, "information_schema", "views",
               "table_catalog, table_schema, table_name, view_definition");
    VEC_EACH (const Relation, relation, relations)
        if (!is_table(relation))
            ADD_ROW(view, database, relation->schema, relation->name, relation->definition);
    end_view(view);
    add_columns(view, relations);
    add_keys(view, relations, false);
    add_keys(view, relations, true);
}

static void add_pg_catalog(View *view, Vec schemas, Vec relations) {
    begin_view(view, "pg_catalog", "pg_namespace", "#oid, nspname, #nspowner");
    VEC_EACH (const char, schema, schemas)
        ADD_ROW(view, number(view, CATALOG_NAMESPACE + schema_at), schema, number(view, OWNER));
    end_view(view);
    begin_view(view, "pg_catalog", "pg_class",
               "#oid, relname, #relnamespace, relkind, #relowner, #relam");
    VEC_EACH (const Relation, relation, relations) {
        long first = text_among(relation->schema, "public pg_temp") ? FIRST_OID : OIDS_OFF_PATH;
        ADD_ROW(view, number(view, first + relation_at), relation->name,
                number(view, CATALOG_NAMESPACE + vec_find_text(schemas, relation->schema)),
                is_table(relation) ? "r" : "v", number(view, OWNER), "0");
    }
    end_view(view);
    begin_view(view, "pg_catalog", "pg_am", "#oid, amname");
    end_view(view);
    begin_view(view, "pg_catalog", "pg_tables", "schemaname, tablename");
    VEC_EACH (const Relation, relation, relations)
        if (is_table(relation))
            ADD_ROW(view, relation->schema, relation->name);
    end_view(view);
    begin_view(view, "pg_catalog", "pg_type",
               "#oid, typname, #typnamespace, #typarray, #typlen, typtype, typdelim, #typelem, "
               "#typbasetype, #typrelid");
    for (const TypeOid *type = oids_table; type->name; type++)
        ADD_ROW(view, number(view, type->oid), type->name, number(view, CATALOG_NAMESPACE),
                number(view, type->array_oid), arena_printf(view->arena, "%d", type->size), "b",
                ",", "0", "0", "0");
    end_view(view);
}

void system_views_add(Arena *arena, Catalog *catalog) {
    View view = {.arena = arena, .catalog = catalog};
    Vec relations = vec_copy(arena, catalog_relations(catalog));
    Vec schemas = VEC_OF(arena, "pg_catalog", "information_schema", "public");
    VEC_EACH (const Relation, relation, relations)
        if (vec_find_text(schemas, relation->schema) < 0)
            vec_push(arena, &schemas, relation->schema);
    add_information_schema(&view, schemas, relations);
    add_pg_catalog(&view, schemas, relations);
}
