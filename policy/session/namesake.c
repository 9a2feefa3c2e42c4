#include "policy/session/namesake.h"

#include "base/buf.h"
#include "policy/session/snippet.h"

#define SHADOWS(table, name, schema)                                                     \
    "EXISTS (SELECT FROM pg_catalog." table " t, pg_catalog." table " l WHERE t." schema \
    " = pg_my_temp_schema() AND l." name " = t." name " AND l." schema " <> t." schema   \
    " AND NOT pg_is_other_temp_schema(l." schema "))"

const char NAMESAKE_NONE_TEMPORARY[] = "pg_my_temp_schema() = '0'::oid OR NOT (" SHADOWS(
    "pg_class", "relname", "relnamespace") " OR " SHADOWS("pg_type", "typname", "typnamespace") ")";

// Returns the name, after `prefix`, as the string that to_regclass() takes.
static const char *as_argument(Arena *arena, const char *prefix, const char *name) {
    Buf quoted = {0};
    buf_add_text(&quoted, prefix);
    buf_add_quoted(&quoted, name, '"');
    return snippet_quote(arena, buf_finish(&quoted, arena));
}

static Vec schemas_of(Analyser *analyser, const BareName *bare) {
    Vec schemas = {0};
    if (bare->relation)
        VEC_EACH (const Relation, other,
                  catalog_relations_named(analyser->catalog, bare->relation->name))
            vec_push(analyser->scratch, &schemas, other->schema);
    else
        VEC_EACH (const TypeDefinition, other,
                  catalog_types_named(analyser->catalog, bare->type->name))
            vec_push(analyser->scratch, &schemas, other->schema);
    return schemas;
}

// True unless the object lies in a schema in which the client may create, and so hides a namesake
// further on in the search path.
static const char *hides_none(Analyser *analyser, const BareName *bare) {
    Arena *arena = analyser->scratch;
    const char *own =
        snippet_quote(arena, bare->relation ? bare->relation->schema : bare->type->schema);
    Vec schemas = schemas_of(analyser, bare);
    Buf others = {0};
    VEC_EACH (const char, schema, schemas)
        buf_printf(&others, "%s%s::name", schema_at ? ", " : "", snippet_quote(arena, schema));
    return arena_printf(arena,
                        "CASE WHEN (current_schemas(true))[array_position(current_schemas(true),"
                        " %s::name) + 1:] && ARRAY[%s] THEN NOT has_schema_privilege(SESSION_USER,"
                        " %s::text, 'CREATE') ELSE true END",
                        own, buf_finish(&others, arena), own);
}

const char *namesake_is_absent(Analyser *analyser, const BareName *bare) {
    Arena *arena = analyser->scratch;
    const char *name = bare->relation ? bare->relation->name : bare->type->name;
    if (bare->called)
        return arena_printf(arena, "NOT %s::name = ANY (current_schemas(true))",
                            snippet_quote(arena, bare->type->schema));
    if (bare->relation && !bare->own_path && !bare->ambiguous)
        return arena_printf(arena, "COALESCE(to_regclass(%s)::oid = '%u'::oid, true)",
                            as_argument(arena, "", name), bare->relation->oid);
    const char *sql =
        arena_printf(arena, "%s(%s) IS NULL", bare->relation ? "to_regclass" : "to_regtype",
                     as_argument(arena, "pg_temp.", name));
    return bare->ambiguous && !bare->own_path
               ? arena_printf(arena, "%s AND %s", sql, hides_none(analyser, bare))
               : sql;
}
