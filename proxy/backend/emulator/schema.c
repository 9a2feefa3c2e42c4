// Shares a Schema between threads, and translates statements against it.
#include "proxy/backend/emulator/schema.h"

#include "sql/dialect/typing/oids.h"
#include "sql/parse/parse.h"
#include "sql/system/substitute.h"

#include <stdlib.h>

Schema *schema_retain(Schema *schema) {
    schema->references++;
    return schema;
}

void schema_release(Schema *schema) {
    if (!schema || --schema->references > 0)
        return;
    arena_free(&schema->arena);
    free(schema);
}

Translation schema_translation(const Schema *schema, Arena *arena, Error *error) {
    return (Translation){.arena = arena,
                         .dialect = schema->dialect,
                         .catalog = schema->catalog,
                         .schemas = &schema->schemas,
                         .readers = &schema->readers,
                         .substitute = schema->system ? substitute_catalog : NULL,
                         .system = schema->system,
                         .folds = schema->folds,
                         .error = error};
}

const char *schema_translate(const Schema *schema, Arena *arena, const Map *settings,
                             const char *sql, Vec *types, Error *error) {
    Translation t = schema_translation(schema, arena, error);
    t.settings = settings;
    Query *query = parse_query(arena, sql, true, error);
    if (!query || !dialect_describe(&t, query))
        return NULL;
    VEC_EACH (const Column, column, t.columns)
        vec_push(arena, types,
                 oids_by_name(column->type->name) ? oids_type(arena, oids_of(column->type)) : NULL);
    while (t.parameter_values.count < t.parameter_types.count)
        vec_push(arena, &t.parameter_values, NULL);
    return dialect_translate(&t, query);
}
