#include "sql/catalog/shard.h"

#include "base/text.h"

#include <string.h>

enum {
    // A name of 63 bytes, less what may be lost by cutting it between characters.
    SHORTEST_CUT_NAME = 60,
    HASH_LENGTH = 9,   // an underscore and eight hexadecimal digits
    FEWEST_DIGITS = 6, // Citus starts to count at 102008
};

// Returns the digits after the name's last underscore, or NULL if it does not end so.
static const char *number_of(const char *name) {
    const char *last = strrchr(name, '_');
    return last && last[1] && !last[1 + strspn(last + 1, "0123456789")] ? last + 1 : NULL;
}

bool shard_catalog_exists(const Catalog *catalog) {
    return catalog_relation(catalog, "pg_catalog", "pg_dist_shard") != NULL;
}

const Relation *shard_table(const Catalog *catalog, const char *schema, const char *name) {
    const char *number = number_of(name);
    const Relation *table = number ? catalog_shard(catalog, number) : NULL;
    if (!table || (schema && !text_equal(schema, table->schema)))
        return NULL;
    size_t stem = (size_t)(number - 1 - name);
    if (strlen(table->name) == stem && strncmp(name, table->name, stem) == 0)
        return table;
    bool is_cut = strlen(name) >= SHORTEST_CUT_NAME && stem > HASH_LENGTH;
    return is_cut && strncmp(name, table->name, stem - HASH_LENGTH) == 0 ? table : NULL;
}

Vec shard_possible_tables(Arena *arena, const Catalog *catalog, const char *name) {
    const char *number = number_of(name);
    if (!number || strlen(number) < FEWEST_DIGITS || !shard_catalog_exists(catalog))
        return (Vec){0};
    return catalog_relations_named(catalog,
                                   arena_strndup(arena, name, (size_t)(number - 1 - name)));
}
