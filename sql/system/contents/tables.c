#include "sql/system/contents/tables.h"

#include "base/text.h"
#include "sql/system/values/types.h"

#include <string.h>

static void add_table(Arena *arena, Catalog *catalog, const char *schema,
                      const SystemTable *table) {
    Relation *relation = catalog_add_relation(catalog, schema, table->name, RELATION_VIEW);
    Vec names = {0};
    relation->builtin = true;
    for (const char *at = table->columns; *at; at += strspn(at, " ")) {
        const char *word = arena_strndup(arena, at, strcspn(at, " "));
        at += strlen(word);
        if (*word != ':') {
            vec_push(arena, &names, word);
            continue;
        }
        const Type *type = oids_type(arena, types_named(word + 1));
        VEC_EACH (const char, name, names)
            catalog_add_column(catalog, relation, name, type);
        names.count = 0;
    }
}

void tables_add(Arena *arena, Catalog *catalog) {
    for (const SystemTable *table = tables_of_pg_catalog; table->name; table++)
        add_table(arena, catalog, "pg_catalog", table);
    for (const SystemTable *table = tables_of_information_schema; table->name; table++)
        add_table(arena, catalog, "information_schema", table);
}

const SystemTable *tables_find(const Relation *relation) {
    const SystemTable *table = text_equal(relation->schema, "pg_catalog")
                                   ? tables_of_pg_catalog
                                   : tables_of_information_schema;
    while (!text_equal(table->name, relation->name))
        table++;
    return table;
}
