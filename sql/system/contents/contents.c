#include "sql/system/contents/contents.h"

#include "base/text.h"
#include "sql/system/contents/tables.h"

#include <string.h>
#include <xxhash.h>

enum {
    PUBLIC_SCHEMA = 2200,
    FIRST_OID = 16384,
};

static void add_key(Buf *key, const char *schema, const char *name) {
    buf_add(key, schema, strlen(schema) + 1);
    buf_add_text(key, name);
}

static const Object *find(const Contents *contents, const char *schema, const char *name) {
    Buf key = {0};
    add_key(&key, schema, name);
    const Object *object = map_get_bytes(&contents->by_name, key.data, key.length);
    buf_free(&key);
    return object;
}

const Object *contents_object(const Contents *contents, int64_t oid) {
    return map_get_bytes(&contents->by_oid, &(uint32_t){(uint32_t)oid}, sizeof(uint32_t));
}

const Object *contents_schema(const Contents *contents, const char *name) {
    return find(contents, "", name);
}

const Object *contents_relation(const Contents *contents, const char *schema, const char *name) {
    static const char *const path[] = {"pg_temp", "pg_catalog", "public"};
    const Object *found = schema ? find(contents, schema, name) : NULL;
    for (size_t i = 0; !schema && !found && i < COUNT_OF(path); i++)
        found = find(contents, path[i], name);
    return found;
}

const Object *contents_of(const Contents *contents, const Relation *relation) {
    return find(contents, relation->schema, relation->name);
}

bool contents_is_visible(const Contents *contents, const Object *object) {
    return contents_relation(contents, NULL, object->name) == object;
}

int contents_column_number(const Relation *relation, const Column *column) {
    return vec_find(relation->columns, column) + 1;
}

// ---- Building

// Keeps a copy of the object, and gives it an OID unless it has one.
static Object *add(Contents *contents, Object model) {
    Object *object = arena_copy(contents->arena, &model, sizeof model);
    const char *schema = model.schema ? model.schema->name : "";
    Buf key = {0};
    add_key(&key, schema, model.name);
    uint32_t first = text_among(schema, "pg_temp pg_catalog public") ? FIRST_OID : OIDS_OFF_PATH;
    for (uint32_t seed = model.kind; !object->oid || contents_object(contents, object->oid); seed++)
        object->oid = first + XXH32(key.data, key.length, seed) % (OIDS_OFF_PATH - FIRST_OID);
    *map_place(contents->arena, &contents->by_oid, &object->oid, sizeof object->oid) = object;
    if (model.kind < OBJECT_CONSTRAINT)
        *map_place(contents->arena, &contents->by_name, key.data, key.length) = object;
    buf_free(&key);
    vec_push(contents->arena, &contents->objects, object);
    return object;
}

static const Object *add_schema(Contents *contents, const char *name, uint32_t oid) {
    const Object *known = contents_schema(contents, name);
    return known ? known : add(contents, (Object){OBJECT_SCHEMA, oid, name, .letter = 'n'});
}

static void add_relation(Contents *contents, const Relation *relation) {
    const SystemTable *own = relation->builtin ? tables_find(relation) : NULL;
    bool is_table = own ? !own->sql : relation->kind == RELATION_TABLE;
    Object model = {OBJECT_ROW_TYPE, 0,
                    relation->name,  add_schema(contents, relation->schema, 0),
                    relation,        .letter = is_table ? 'r' : 'v'};
    model.row_type = own ? 0 : add(contents, model)->oid;
    model.kind = OBJECT_RELATION;
    model.oid = own ? own->oid : 0;
    add(contents, model);
}

static bool is_taken(const Contents *contents, const Object *table, const char *name) {
    VEC_EACH (const Object, part, table->parts)
        if (text_equal(part->name, name))
            return true;
    return find(contents, table->schema->name, name) != NULL;
}

// The name that PostgreSQL would choose: t_pkey, t_a_b_key, t_a_fkey, t_a_check or t_a_idx.
static const char *choose_name(const Contents *contents, const Object *table, const Object *part) {
    static const char letters[] = "pufci", *const endings[] = {"pkey", "key", "fkey", "check",
                                                               "idx"};
    bool lists_columns = part->letter != 'p' && (part->letter != 'c' || part->columns.count == 1);
    Buf name = {0};
    buf_add_text(&name, part->name ? part->name : table->name);
    for (int i = 0; !part->name && lists_columns && i < part->columns.count; i++)
        buf_printf(&name, "_%s", ((const Column *)part->columns.items[i])->name);
    if (!part->name)
        buf_printf(&name, "_%s", endings[strchr(letters, part->letter) - letters]);
    size_t length = name.length;
    for (int number = 1; is_taken(contents, table, name.data); number++) {
        buf_resize(&name, length);
        buf_printf(&name, "%d", number);
    }
    return buf_finish(&name, contents->arena);
}

static const Object *key_over(const Object *table, Vec columns) {
    VEC_EACH (const Object, part, table->parts) {
        bool same = part->kind == OBJECT_INDEX && part->letter != 'i' &&
                    part->columns.count == columns.count;
        VEC_EACH (const Column, column, columns)
            same = same && vec_has(part->columns, column);
        if (same)
            return part;
    }
    return NULL;
}

// Adds an index or a constraint to its table. A key is both, under one name.
static void add_part(Contents *contents, Object part) {
    Object *table = (Object *)contents_of(contents, part.relation);
    part.schema = table->schema;
    part.name = choose_name(contents, table, &part);
    if (part.kind == OBJECT_CONSTRAINT && strchr("pu", part.letter)) {
        Object index = part;
        index.kind = OBJECT_INDEX;
        part.index = add(contents, index);
        vec_push(contents->arena, &table->parts, part.index);
    } else if (part.referenced) {
        part.index = key_over(contents_of(contents, part.referenced), part.referenced_columns);
    }
    vec_push(contents->arena, &table->parts, add(contents, part));
}

Contents *contents_new(Arena *arena, const Catalog *catalog, Vec extras) {
    Contents *contents = ARENA_NEW(arena, Contents);
    *contents = (Contents){.arena = arena, .catalog = catalog};
    add_schema(contents, "pg_catalog", CONTENTS_CATALOG_SCHEMA);
    add_schema(contents, "public", PUBLIC_SCHEMA);
    Vec relations = catalog_relations(catalog);
    VEC_EACH (const Relation, relation, relations)
        add_relation(contents, relation);
    VEC_EACH (const Relation, relation, relations)
        VEC_EACH (const Key, key, relation->keys)
            add_part(contents,
                     (Object){OBJECT_CONSTRAINT, .relation = relation,
                              .letter = key->primary ? 'p' : 'u', .columns = key->columns});
    VEC_EACH (const Object, extra, extras)
        add_part(contents, *extra);
    return contents;
}
