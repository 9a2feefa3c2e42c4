// Stores a catalog's objects by name, and merges the overloads of each function.
#include "sql/catalog/catalog.h"

#include "base/text.h"
#include "sql/catalog/contents.h"

#include <string.h>

enum {
    NAME_KEY_SIZE = 1024
};

// The built-in aggregates that reduce their input to a summary. Any other aggregate is assumed to
// keep its input values, as array_agg does.
static const char SUMMARISING[] =
    "any_value avg bit_and bit_or bit_xor bool_and bool_or corr count covar_pop covar_samp "
    "cume_dist dense_rank every max min mode percent_rank percentile_cont percentile_disc "
    "range_intersect_agg rank regr_avgx regr_avgy regr_count regr_intercept regr_r2 regr_slope "
    "regr_sxx regr_sxy regr_syy stddev stddev_pop stddev_samp sum var_pop var_samp variance";

static size_t make_key(char *key, const char *schema, const char *name) {
    size_t first = strnlen(schema, NAME_KEY_SIZE - 1);
    size_t second = strnlen(name, NAME_KEY_SIZE - 1 - first);
    memcpy(key, schema, first);
    key[first] = '\0';
    memcpy(key + first + 1, name, second);
    return first + 1 + second;
}

static void *get_qualified(const Map *map, const char *schema, const char *name) {
    char key[NAME_KEY_SIZE];
    return map_get_bytes(map, key, make_key(key, schema ? schema : "", name));
}

static void **place_qualified(Arena *arena, Map *map, const char *schema, const char *name) {
    char key[NAME_KEY_SIZE];
    return map_place(arena, map, key, make_key(key, schema, name));
}

static void *get_named(const Names *names, const char *schema, const char *name) {
    char key[NAME_KEY_SIZE];
    return overlay_get(&names->qualified, key, make_key(key, schema ? schema : "", name));
}

static Vec get_bare(const Names *names, const char *name) {
    const Vec *found = overlay_get(&names->bare, name, strlen(name));
    return found ? *found : (Vec){0};
}

// The things of one bare name. Only the catalog of its generation may change it.
typedef struct Namesakes {
    Vec all;
    int generation;
} Namesakes;

// Gives the name to `item`, or takes it away if that is NULL. `index` is the arena for the maps.
static void set_name(Catalog *catalog, Arena *index, Names *names, const char *schema,
                     const char *name, const void *item) {
    Namesakes *list = overlay_get(&names->bare, name, strlen(name));
    if (!list || list->generation != catalog->generation) {
        Namesakes copy = {vec_copy(catalog->arena, get_bare(names, name)), catalog->generation};
        list = arena_copy(catalog->arena, &copy, sizeof copy);
    }
    if (item)
        vec_push(catalog->arena, &list->all, item);
    else
        vec_remove(&list->all, vec_find(list->all, get_named(names, schema, name)));
    overlay_put(index, &names->bare, name, strlen(name), list->all.count ? list : NULL);
    char key[NAME_KEY_SIZE];
    overlay_put(index, &names->qualified, key, make_key(key, schema, name), item);
}

Catalog *catalog_noting(Arena *arena, const Catalog *catalog, Map *names) {
    Catalog *noting = arena_copy(arena, catalog, sizeof *catalog);
    noting->index = arena;
    noting->noted = names;
    return noting;
}

void catalog_stop_noting(Catalog *catalog) {
    catalog->noted = NULL;
}

static const char *note(const Catalog *catalog, const char *name) {
    if (catalog->noted)
        map_put(catalog->index, catalog->noted, name, catalog);
    return name;
}

const Relation *catalog_relation(const Catalog *catalog, const char *schema, const char *name) {
    return get_named(&catalog->relations, schema, note(catalog, name));
}

const Relation *catalog_relation_of_oid(const Catalog *catalog, uint32_t oid) {
    return overlay_get(&catalog->relations_by_oid, &oid, sizeof oid);
}

size_t catalog_stamp_count(const Catalog *catalog) {
    return catalog->stamp_count;
}

const Function *catalog_function(const Catalog *catalog, const char *schema, const char *name) {
    return get_qualified(&catalog->code->functions, schema, name);
}

const TypeDefinition *catalog_type(const Catalog *catalog, const char *schema, const char *name) {
    return get_named(&catalog->types, schema, note(catalog, name));
}

const TypeDefinition *catalog_definition(const Catalog *catalog, const Type *type) {
    return type ? catalog_type(catalog, type->schema, type->name) : NULL;
}

const TypeDefinition *catalog_definition_of_oid(const Catalog *catalog, uint32_t oid) {
    return overlay_get(&catalog->types_by_oid, &oid, sizeof oid);
}

Vec catalog_row_types(Arena *arena, const Catalog *catalog, const Relation *relation) {
    const TypeDefinition *row = catalog_type(catalog, relation->schema, relation->name);
    if (!row || row->relation != relation)
        return (Vec){0};
    return row->array ? VEC_OF(arena, row, row->array) : VEC_OF(arena, row);
}

const Type *catalog_type_of_oid(const Catalog *catalog, uint32_t oid) {
    const TypeDefinition *definition = catalog_definition_of_oid(catalog, oid);
    return definition ? definition->type : NULL;
}

int catalog_server_version(const Catalog *catalog) {
    return catalog->origin.server_version;
}

Vec catalog_relations(const Catalog *catalog) {
    return catalog->all_relations;
}

Vec catalog_relations_named(const Catalog *catalog, const char *name) {
    return get_bare(&catalog->relations, note(catalog, name));
}

Vec catalog_operators_named(const Catalog *catalog, const char *name) {
    return get_bare(&catalog->code->operators, name);
}

Vec catalog_types_named(const Catalog *catalog, const char *name) {
    return get_bare(&catalog->types, note(catalog, name));
}

Vec catalog_functions(const Catalog *catalog) {
    return catalog->code->all_functions;
}

Vec catalog_operators(const Catalog *catalog) {
    return catalog->code->all_operators;
}

Vec catalog_checked_types(const Catalog *catalog) {
    return catalog->checked_types;
}

Vec catalog_casts(const Catalog *catalog) {
    return catalog->code->casts;
}

Vec catalog_builtin_casts(const Catalog *catalog) {
    return catalog->code->builtin_casts;
}

Vec catalog_search_path(const Catalog *catalog) {
    return catalog->origin.search_path;
}

bool catalog_has_extension(const Catalog *catalog, const char *name) {
    return vec_find_text(catalog->origin.extensions, name) >= 0;
}

const char *catalog_database(const Catalog *catalog) {
    return catalog->origin.database;
}

const Relation *catalog_shard(const Catalog *catalog, const char *number) {
    return map_get(&catalog->shards, number);
}

bool catalog_has_gaps(const Catalog *catalog) {
    return catalog->origin.has_gaps;
}

Catalog *catalog_new(Arena *arena) {
    Catalog *catalog = ARENA_NEW(arena, Catalog);
    catalog->arena = catalog->index = arena;
    catalog->code = ARENA_NEW(arena, CatalogCode);
    catalog->origin.database = "";
    catalog->origin.search_path = VEC_OF(arena, "pg_catalog", "public");
    return catalog;
}

static Names derive_names(Arena *index, const Names *old) {
    return (Names){overlay_derive(index, &old->qualified), overlay_derive(index, &old->bare)};
}

Catalog *catalog_derive(Arena *arena, Arena *index, const Catalog *old, bool shares_code) {
    Catalog *catalog = ARENA_NEW(index, Catalog);
    *catalog = (Catalog){.arena = arena,
                         .index = index,
                         .generation = old->generation + 1,
                         .origin = old->origin,
                         .marks = old->marks,
                         .relations = derive_names(index, &old->relations),
                         .types = derive_names(index, &old->types),
                         .relations_by_oid = overlay_derive(index, &old->relations_by_oid),
                         .types_by_oid = overlay_derive(index, &old->types_by_oid),
                         .users = overlay_derive(index, &old->users),
                         .stamp_count = old->stamp_count,
                         .code = shares_code ? old->code : ARENA_NEW(arena, CatalogCode),
                         .shares_code = shares_code,
                         .all_relations = vec_copy(index, old->all_relations),
                         .checked_types = old->checked_types};
    return catalog;
}

void catalog_remove_relation(Catalog *catalog, const Relation *relation) {
    Arena *index = catalog->index;
    Vec types = catalog_row_types(index, catalog, relation);
    VEC_EACH (const TypeDefinition, type, types) {
        set_name(catalog, index, &catalog->types, type->schema, type->name, NULL);
        overlay_put(index, &catalog->types_by_oid, &type->oid, sizeof type->oid, NULL);
    }
    set_name(catalog, index, &catalog->relations, relation->schema, relation->name, NULL);
    overlay_put(index, &catalog->relations_by_oid, &relation->oid, sizeof relation->oid, NULL);
    // From the end, where those are that come and go.
    int place = catalog->all_relations.count - 1;
    while (catalog->all_relations.items[place] != relation)
        place--;
    vec_remove(&catalog->all_relations, place);
    vec_push(index, &catalog->removed, relation);
    catalog->stamp_count -= relation->has_stamp;
}

CatalogOrigin *catalog_origin(Catalog *catalog) {
    return &catalog->origin;
}

Relation *catalog_add_relation(Catalog *catalog, const char *schema, const char *name,
                               RelationKind kind) {
    Relation *relation = ARENA_NEW(catalog->arena, Relation);
    relation->schema = arena_strdup(catalog->arena, schema);
    relation->name = arena_strdup(catalog->arena, name);
    relation->kind = kind;
    relation->key = (uintptr_t)relation | UINT64_C(1) << 63; // unlike any OID's
    set_name(catalog, catalog->index, &catalog->relations, schema, name, relation);
    vec_push(catalog->index, &catalog->all_relations, relation);
    vec_push(catalog->index, &catalog->added, relation);
    return relation;
}

void catalog_add_oid(Catalog *catalog, Relation *relation) {
    overlay_put(catalog->index, &catalog->relations_by_oid, &relation->oid, sizeof relation->oid,
                relation);
}

Column *catalog_add_column(Catalog *catalog, Relation *relation, const char *name,
                           const Type *type) {
    Column *column = ARENA_NEW(catalog->arena, Column);
    column->name = arena_strdup(catalog->arena, name);
    column->type = type;
    vec_push(catalog->arena, &relation->columns, column);
    return column;
}

Routine *catalog_add_routine(Catalog *catalog, const char *schema, const char *name) {
    Routine *routine = ARENA_NEW(catalog->arena, Routine);
    routine->schema = arena_strdup(catalog->arena, schema);
    routine->name = arena_strdup(catalog->arena, name);
    routine->volatility = 'i';
    routine->builtin = text_equal(schema, "pg_catalog");
    vec_push(catalog->arena, &catalog->code->routines, routine);
    return routine;
}

Operator *catalog_add_operator(Catalog *catalog, const char *schema, const char *name) {
    Operator *added = ARENA_NEW(catalog->arena, Operator);
    added->schema = arena_strdup(catalog->arena, schema);
    added->name = arena_strdup(catalog->arena, name);
    set_name(catalog, catalog->arena, &catalog->code->operators, schema, name, added);
    vec_push(catalog->arena, &catalog->code->all_operators, added);
    return added;
}

TypeDefinition *catalog_add_type(Catalog *catalog, const char *schema, const char *name,
                                 uint32_t oid) {
    TypeDefinition *definition = ARENA_NEW(catalog->arena, TypeDefinition);
    definition->schema = arena_strdup(catalog->arena, schema);
    definition->name = arena_strdup(catalog->arena, name);
    definition->oid = oid;
    set_name(catalog, catalog->index, &catalog->types, schema, name, definition);
    overlay_put(catalog->index, &catalog->types_by_oid, &oid, sizeof oid, definition);
    return definition;
}

Cast *catalog_add_cast(Catalog *catalog, bool builtin) {
    Cast *cast = ARENA_NEW(catalog->arena, Cast);
    vec_push(catalog->arena, builtin ? &catalog->code->builtin_casts : &catalog->code->casts, cast);
    return cast;
}

void catalog_add_stamp(Catalog *catalog, Relation *relation, int64_t stamp) {
    relation->stamp = stamp;
    relation->has_stamp = true;
    catalog->stamp_count++;
}

void catalog_add_shard(Catalog *catalog, const char *number, const Relation *table) {
    map_put(catalog->arena, &catalog->shards, number, table);
}

static bool is_pseudo(const Type *type) {
    return !type || type->category == 'P';
}

// Finds the columns that a routine yields in FROM. Returns false if they depend on the call.
static bool find_columns(const Catalog *catalog, const Routine *routine, Vec *columns) {
    const Type *result = type_base(routine->result);
    *columns = routine->outputs;
    if (routine->outputs.count > 1 || !result)
        return true;
    if (result->category == 'C' && !result->array) {
        const Relation *row = catalog_relation(catalog, result->schema, result->name);
        *columns = row ? row->columns : (Vec){0};
        return row != NULL;
    }
    if (columns->count == 1 && !((const Column *)columns->items[0])->name[0])
        *columns = (Vec){0};
    return !type_is(result, "record anyelement anynonarray anycompatible anycompatiblenonarray");
}

static bool same_columns(Vec a, Vec b) {
    if (a.count != b.count)
        return false;
    VEC_EACH (const Column, column, a) {
        const Column *other = b.items[column_at];
        if (!text_equal(column->name, other->name) || !type_same(column->type, other->type))
            return false;
    }
    return true;
}

// Merges one overload into the Function of its name in `schema`.
static void merge(Catalog *catalog, const char *schema, const Routine *routine) {
    void **place =
        place_qualified(catalog->arena, &catalog->code->functions, schema, routine->name);
    Function *function = *place;
    Vec columns;
    bool fixed = find_columns(catalog, routine, &columns);
    if (!function) {
        *place = function = ARENA_NEW(catalog->arena, Function);
        *function = (Function){.schema = routine->schema, .name = routine->name};
        function->result = is_pseudo(routine->result) ? NULL : routine->result;
        function->columns = columns;
        if (!schema[0])
            vec_push(catalog->arena, &catalog->code->all_functions, function);
    }
    if (!type_same(function->result, routine->result))
        function->result = NULL;
    if (!fixed || !same_columns(function->columns, columns))
        function->columns_vary = true;
    if (function->columns_vary)
        function->columns = (Vec){0};
    function->aggregate |= routine->aggregate;
    function->collects |=
        routine->aggregate && !(routine->builtin && text_among(routine->name, SUMMARISING));
    function->volatile_ |= routine->volatility == 'v';
    function->returns_set |= routine->returns_set;
    vec_push(catalog->arena, &function->routines, routine);
}

static double total_rows(const Relation *relation) {
    double rows = relation->kind == RELATION_PARTITIONED ? 0 : relation->rows;
    VEC_EACH (const Relation, child, relation->children)
        rows += total_rows(child);
    return rows;
}

// Whether a scan of the relation can yield NULL in this column. A child need not have its parent's
// NOT NULL, and nothing enforces that of a foreign table.
static bool may_hold_null(const Relation *relation, const char *name) {
    bool not_null = false;
    VEC_EACH (const Column, column, relation->columns)
        not_null |= column->not_null && text_equal(column->name, name);
    VEC_EACH (const Relation, child, relation->children)
        not_null = not_null && !may_hold_null(child, name);
    return !not_null || relation->kind == RELATION_FOREIGN;
}

static void drop_unproved_not_null(const Relation *relation) {
    if (relation->children.count || relation->kind == RELATION_FOREIGN)
        VEC_EACH (Column, column, relation->columns)
            column->not_null = !may_hold_null(relation, column->name);
}

static void finish_relations(Catalog *catalog) {
    VEC_EACH (const Relation, relation, catalog->added)
        drop_unproved_not_null(relation);
    double *totals = ARENA_ARRAY(catalog->index, double, catalog->added.count);
    VEC_EACH (const Relation, relation, catalog->added)
        totals[relation_at] = total_rows(relation);
    VEC_EACH (Relation, relation, catalog->added)
        relation->rows = totals[relation_at];
}

void catalog_finish(Catalog *catalog) {
    finish_relations(catalog);
    Vec routines = catalog->shares_code ? (Vec){0} : catalog->code->routines;
    VEC_EACH (const Routine, routine, routines) {
        merge(catalog, routine->schema, routine);
        merge(catalog, "", routine);
    }
    if (catalog->generation > 0) // an update adds no domain
        return;
    MAP_EACH (entry, catalog->types.qualified.own) {
        const TypeDefinition *type = entry->value;
        if (type->checks.count > 0 && !type->builtin)
            vec_push(catalog->arena, &catalog->checked_types, type);
    }
}
