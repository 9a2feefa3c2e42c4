// Runs the engine's catalog queries, and turns their rows into relations, columns, keys and views.
#include "proxy/backend/emulator/introspect.h"

#include "base/memory.h"
#include "base/text.h"
#include "proxy/backend/emulator/ties.h"
#include "proxy/backend/emulator/views.h"
#include "sql/dialect/typing/oids.h"
#include "sql/system/system.h"

#include <stdlib.h>
#include <string.h>
#include <xxhash.h>

// The positions of the values in a row of each of the Engine's queries.
enum {
    FACT_DATABASE,
    FACT_SCHEMA,
    FACT_FOLDS,
    FACT_WIDTH
};
enum {
    OF_SCHEMA,
    OF_RELATION,
    COLUMN_KIND,
    COLUMN_NAME,
    COLUMN_TYPE,
    COLUMN_NOT_NULL,
    COLUMN_DEFAULT,
    COLUMN_AUTOMATIC,
};
enum {
    VIEW_SQL = OF_RELATION + 1,
    VIEW_WIDTH
};
enum {
    KEY_NUMBER = OF_RELATION + 1,
    KEY_PRIMARY,
    KEY_COLUMN,
    KEY_WIDTH
};
enum {
    TIE_COLUMN = OF_RELATION + 1,
    TIE_EXPRESSION
};
enum {
    EXTRA_LETTER = OF_RELATION + 1,
    EXTRA_NUMBER,
    EXTRA_NAME,
    EXTRA_COLUMN,
    EXTRA_DETAIL,
    EXTRA_OTHER_SCHEMA,
    EXTRA_OTHER_TABLE,
    EXTRA_OTHER_COLUMN,
    EXTRA_WIDTH
};

// A server that lacks the catalog views for computed columns, checks or foreign keys has none.
static bool select_optional(Link *link, Arena *arena, const char *sql, int width, Vec *rows,
                            Error *error) {
    if (!link_select(link, arena, sql, width, rows, error) &&
        link->engine->dialect == DIALECT_SQLSERVER && text_equal(error->sqlstate, "42P01"))
        error_clear(error);
    return !error_is_set(error);
}

bool introspect_rows(Link *link, Arena *arena, SchemaRows *rows, Error *error) {
    const Engine *engine = link->engine;
    *rows = (SchemaRows){0};
    if (!link_select(link, arena, engine->facts_sql, FACT_WIDTH, &rows->facts, error))
        return false;
    if (rows->facts.count != 1)
        return error_set(error, "XX000", "the engine does not say which database this is");
    return link_select(link, arena, engine->columns_sql, INTROSPECT_COLUMN_WIDTH, &rows->columns,
                       error) &&
           link_select(link, arena, engine->views_sql, VIEW_WIDTH, &rows->views, error) &&
           link_select(link, arena, engine->keys_sql, KEY_WIDTH, &rows->keys, error) &&
           select_optional(link, arena, engine->ties_sql, INTROSPECT_TIE_WIDTH, &rows->ties,
                           error) &&
           select_optional(link, arena, engine->extras_sql, EXTRA_WIDTH, &rows->extras, error);
}

bool introspect_fingerprint(Link *link, uint64_t *fingerprint, Error *error) {
    const Engine *engine = link->engine;
    const char *const all[] = {engine->columns_sql, engine->views_sql, engine->keys_sql,
                               engine->ties_sql, engine->extras_sql};
    const char *const *queries = engine->fingerprint_sql ? &engine->fingerprint_sql : all;
    size_t count = engine->fingerprint_sql ? 1 : COUNT_OF(all);
    Buf rows = {0};
    for (size_t i = 0; i < count && !error_is_set(error); i++)
        if (queries[i] && link_execute(link, queries[i], NULL, error))
            while (link_next(link, &rows, error))
                continue;
    engine->adapter->finish(link->connection);
    *fingerprint = XXH3_64bits(rows.data, rows.length);
    buf_free(&rows);
    return !error_is_set(error);
}

// ---- Building

typedef struct Builder {
    const Engine *engine;
    Arena *arena;
    Schema *schema;
    const char *database, *default_schema; // as the engine names them
} Builder;

static const char *fold(const Builder *b, const char *name) {
    name = name ? name : "";
    return b->schema->folds ? text_lower(b->arena, name) : arena_strdup(b->arena, name);
}

static const char *schema_name(const Builder *b, const char *own) {
    own = fold(b, own);
    return text_equal(own, b->default_schema) ? "public" : own;
}

static Relation *relation_of(const Builder *b, const char *const *row) {
    return (Relation *)catalog_relation(b->schema->catalog, schema_name(b, row[OF_SCHEMA]),
                                        fold(b, row[OF_RELATION]));
}

// Records how to write a schema's name in the engine's SQL. For DuckDB and DataFusion it is
// qualified by the database, so that the engine cannot mistake the schema's name for a database's.
static void add_schema(Builder *b, const char *own) {
    Buf sql = {0};
    if (b->engine->dialect <= DIALECT_DATAFUSION) {
        buf_add_quoted(&sql, b->database, '"');
        buf_add_char(&sql, '.');
    }
    buf_add_quoted(&sql, own, '"');
    map_put(b->arena, &b->schema->schemas, schema_name(b, own), buf_finish(&sql, b->arena));
}

static const EngineType *find_type(const Builder *b, const char *own) {
    char *name = arena_strndup(b->arena, own, strcspn(own, "("));
    for (char *space; (space = strchr(name, ' '));)
        *space = '_';
    const EngineType *type = b->engine->types;
    while (type->names && (strchr(own, '[') || !text_among(name, type->names)))
        type++;
    return type;
}

static const Type *type_of(const Builder *b, const EngineType *known, const char *own) {
    const char *name = known->type ? known->type : arena_strndup(b->arena, own, strcspn(own, "("));
    Type *type = (Type *)type_builtin(b->arena, name);
    const char *mark = text_among(name, "numeric varchar bpchar") ? strchr(own, '(') : NULL;
    for (; mark; mark = strchr(mark + 1, ','))
        vec_push(b->arena, &type->modifiers,
                 arena_printf(b->arena, "%ld", strtol(mark + 1, NULL, 10)));
    return type;
}

static void add_column(Builder *b, const char *const *row) {
    const char *schema = schema_name(b, row[OF_SCHEMA]);
    if (text_among(schema, "pg_catalog information_schema") ||
        (text_equal(schema, "pg_temp") &&
         !dialect_can(b->schema->dialect, ABILITY_TEMPORARY_TABLES)))
        return;
    Relation *relation = relation_of(b, row);
    if (!relation)
        relation = catalog_add_relation(b->schema->catalog, schema, fold(b, row[OF_RELATION]),
                                        text_equal(row[COLUMN_KIND], "table") ? RELATION_TABLE
                                                                              : RELATION_FOREIGN);
    if (!map_get(&b->schema->schemas, schema))
        add_schema(b, row[OF_SCHEMA]);
    const char *own_type = row[COLUMN_TYPE] ? row[COLUMN_TYPE] : "";
    const EngineType *known = find_type(b, own_type);
    Column *column = catalog_add_column(b->schema->catalog, relation, fold(b, row[COLUMN_NAME]),
                                        type_of(b, known, own_type));
    column->not_null = text_equal(row[COLUMN_NOT_NULL], "1");
    column->default_sql = arena_strdup(b->arena, row[COLUMN_DEFAULT]);
    if (text_equal(row[COLUMN_AUTOMATIC], "1"))
        column->default_sql = CONTENTS_ENGINE_DEFAULT;
    *map_place(b->arena, &b->schema->readers, &column, sizeof column) = (void *)known->reader;
}

static void add_keys(Builder *b, Vec rows) {
    Key *key = NULL;
    VEC_EACH (const char *, row, rows) {
        const char *const *before = row_at ? rows.items[row_at - 1] : NULL;
        Relation *relation = relation_of(b, row);
        int index = relation ? tree_find_column(relation, fold(b, row[KEY_COLUMN])) : -1;
        if (index < 0)
            continue;
        if (!key || relation != relation_of(b, before) ||
            !text_equal(row[KEY_NUMBER], before[KEY_NUMBER])) {
            key = ARENA_NEW(b->arena, Key);
            key->primary = text_equal(row[KEY_PRIMARY], "1");
            vec_push(b->arena, &relation->keys, key);
        }
        vec_push(b->arena, &key->columns, relation->columns.items[index]);
    }
}

static void add_ties(Builder *b, Vec rows) {
    VEC_EACH (const char *, row, rows) {
        Relation *table = relation_of(b, row);
        int index =
            table && row[TIE_COLUMN] ? tree_find_column(table, fold(b, row[TIE_COLUMN])) : -1;
        if (table)
            ties_add(b->arena, table, index < 0 ? NULL : table->columns.items[index],
                     row[TIE_EXPRESSION]);
    }
}

static const Column *column_of(const Builder *b, const Relation *relation, const char *name) {
    int index = relation && name ? tree_find_column(relation, fold(b, name)) : -1;
    return index < 0 ? NULL : relation->columns.items[index];
}

static Object *new_extra(const Builder *b, const char *const *row) {
    Object *extra = ARENA_NEW(b->arena, Object);
    const char *detail = row[EXTRA_DETAIL];
    extra->letter = *row[EXTRA_LETTER];
    extra->kind = strchr("fc", extra->letter) ? OBJECT_CONSTRAINT : OBJECT_INDEX;
    extra->name = row[EXTRA_NAME] ? fold(b, row[EXTRA_NAME]) : NULL;
    extra->relation = relation_of(b, row);
    extra->condition = extra->letter == 'c' ? arena_strdup(b->arena, detail) : NULL;
    if (extra->letter == 'f') {
        extra->referenced = relation_of(b, row + EXTRA_OTHER_SCHEMA);
        extra->on_update = detail[0];
        extra->on_delete = detail[1];
    }
    return extra;
}

// Returns an Object for each run of rows. One that is not over known columns, such as an index on
// an expression, is left out.
static Vec read_extras(const Builder *b, Vec rows) {
    Vec all = {0}, whole = {0};
    VEC_EACH (const char *, row, rows) {
        bool continues = row_at > 0;
        for (int i = 0; continues && i <= EXTRA_NAME; i++)
            continues = text_equal(row[i], ((const char **)rows.items[row_at - 1])[i]);
        if (!continues)
            vec_push(b->arena, &all, new_extra(b, row));
        Object *extra = all.items[all.count - 1];
        vec_push(b->arena, &extra->columns, column_of(b, extra->relation, row[EXTRA_COLUMN]));
        if (extra->letter == 'f')
            vec_push(b->arena, &extra->referenced_columns,
                     column_of(b, extra->referenced, row[EXTRA_OTHER_COLUMN]));
    }
    VEC_EACH (const Object, extra, all)
        if (!vec_has(extra->columns, NULL) && !vec_has(extra->referenced_columns, NULL))
            vec_push(b->arena, &whole, extra);
    return whole;
}

// Defines all views first, and only then checks which are exact, because a view may read one that
// comes later in the list.
static void add_views(Builder *b, Vec rows) {
    VEC_EACH (const char *, row, rows) {
        Relation *view = relation_of(b, row);
        if (view && view->kind == RELATION_FOREIGN && row[VIEW_SQL])
            views_define(b->schema, b->arena, view, row[VIEW_SQL], b->default_schema);
    }
    views_keep_exact(b->schema, b->arena);
}

static void add_types(Builder *b) {
    for (const TypeOid *row = oids_next(NULL); row; row = oids_next(row)) {
        TypeDefinition *definition =
            catalog_add_type(b->schema->catalog, "pg_catalog", row->name, row->oid);
        definition->type = type_builtin(b->arena, row->name);
        definition->builtin = true;
    }
}

static void build(Builder *b, const SchemaRows *rows, const char *database) {
    const char *const *facts = rows->facts.items[0];
    Schema *schema = b->schema;
    schema->dialect = dialect_get(b->engine->dialect);
    schema->folds = text_equal(facts[FACT_FOLDS], "1");
    schema->catalog = catalog_new(b->arena);
    catalog_origin(schema->catalog)->database = arena_strdup(b->arena, database);
    b->database = facts[FACT_DATABASE] ? facts[FACT_DATABASE] : "";
    b->default_schema = fold(b, facts[FACT_SCHEMA]);
    VEC_EACH (const char *, row, rows->columns)
        if (text_equal(fold(b, row[OF_SCHEMA]), "public"))
            b->default_schema = "public";
    add_schema(b, b->default_schema);
    map_put(b->arena, &schema->schemas, "pg_temp", "temp.main");
    VEC_EACH (const char *, row, rows->columns)
        add_column(b, row);
    add_keys(b, rows->keys);
    add_ties(b, rows->ties);
    add_types(b);
    dialect_add_routines(b->arena, schema->catalog);
    system_add_routines(b->arena, schema->catalog);
    catalog_finish(schema->catalog);
    add_views(b, rows->views);
    system_add_relations(b->arena, schema->catalog);
}

Schema *introspect_schema(const Engine *engine, const SchemaRows *rows, const char *database) {
    Schema *schema = memory_alloc(sizeof *schema);
    schema->references = 1;
    Builder b = {.engine = engine, .arena = &schema->arena, .schema = schema};
    build(&b, rows, database);
    schema->system = system_build(b.arena, schema->catalog, read_extras(&b, rows->extras));
    return schema;
}

Catalog *introspect_catalog(const Engine *engine, const SchemaRows *rows, const char *database,
                            Arena *arena) {
    Schema schema = {0};
    build(&(Builder){.engine = engine, .arena = arena, .schema = &schema}, rows, database);
    return schema.catalog;
}
