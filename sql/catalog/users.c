#include "sql/catalog/users.h"

#include "sql/catalog/contents.h"

// The users of one object. Only the catalog of its generation may change it; later ones copy it.
typedef struct Record {
    Vec lists[USE_KIND_COUNT];
    int generation;
} Record;

// An item of a relation's `uses`.
typedef struct Use {
    uint64_t key;
    UseKind kind;
} Use;

uint64_t users_key(uint32_t oid, bool is_type) {
    return (uint64_t)is_type << 32 | oid;
}

static Users users_of(const Catalog *catalog, uint64_t key) {
    static const Record NONE;
    const Record *record = overlay_get(&catalog->users, &key, sizeof key) ?: (void *)&NONE;
    return (Users){.dependents = record->lists[USE_DEPENDENT],
                   .relations = record->lists[USE_RELATION],
                   .types = record->lists[USE_TYPE],
                   .mentions = record->lists[USE_MENTION],
                   .code = record->lists[USE_MENTION].count > 0 ||
                           map_get_bytes(&catalog->code->used, &key, sizeof key)};
}

Users users_of_relation(const Catalog *catalog, const Relation *relation) {
    return users_of(catalog, relation->key);
}

Users users_of_type(const Catalog *catalog, const TypeDefinition *type) {
    return users_of(catalog, users_key(type->oid, true));
}

Vec users_named_by(Arena *arena, const Catalog *catalog, const Relation *relation) {
    Vec named = {0};
    VEC_EACH (const Use, use, relation->uses) {
        const Relation *used = catalog_relation_of_oid(catalog, (uint32_t)use->key);
        if (use->kind == USE_DEPENDENT && used && used->key == use->key)
            vec_push(arena, &named, used);
    }
    return named;
}

static Record *edit(Catalog *catalog, uint64_t key) {
    Record *old = overlay_get(&catalog->users, &key, sizeof key);
    if (old && old->generation == catalog->generation)
        return old;
    Record *record = ARENA_NEW(catalog->arena, Record);
    record->generation = catalog->generation;
    for (int kind = 0; old && kind < USE_KIND_COUNT; kind++)
        record->lists[kind] = vec_copy(catalog->arena, old->lists[kind]);
    overlay_put(catalog->index, &catalog->users, &key, sizeof key, record);
    return record;
}

void users_add(Catalog *catalog, uint64_t key, UseKind kind, void *user) {
    Arena *arena = catalog->arena;
    vec_push(arena, &edit(catalog, key)->lists[kind], user);
    if (kind != USE_TYPE)
        vec_push(arena, &((Relation *)user)->uses,
                 arena_copy(arena, &(Use){key, kind}, sizeof(Use)));
}

void users_add_code(Catalog *catalog, uint64_t key) {
    *map_place(catalog->arena, &catalog->code->used, &key, sizeof key) = catalog->code;
}

static void remove_user(Catalog *catalog, Use use, const void *user) {
    Record *record = edit(catalog, use.key);
    int place = vec_find(record->lists[use.kind], user), left = 0;
    if (place >= 0)
        vec_remove(&record->lists[use.kind], place);
    for (int kind = 0; kind < USE_KIND_COUNT; kind++)
        left += record->lists[kind].count;
    if (!left)
        overlay_put(catalog->index, &catalog->users, &use.key, sizeof use.key, NULL);
}

// Of a relation's types, only the array uses anything, and that is the row type.
void users_remove(Catalog *catalog, const Relation *relation) {
    VEC_EACH (const Use, use, relation->uses)
        remove_user(catalog, *use, relation);
    Vec types = catalog_row_types(catalog->index, catalog, relation);
    const TypeDefinition *row = types.count ? types.items[0] : NULL;
    if (row && row->array)
        remove_user(catalog, (Use){users_key(row->oid, true), USE_TYPE}, row->array);
}
