#include "policy/compile/resolve.h"

#include "base/text.h"
#include "policy/read/suggest.h"
#include "sql/bind/bind.h"

const char *resolve_schema(PolicySet *set, const char *schema, const char *name) {
    if (schema || (schema = map_get(&set->schemas, name)))
        return schema;
    VEC_EACH (const char, searched, catalog_search_path(set->catalog))
        if (catalog_relation(set->catalog, searched, name)) {
            map_put(&set->arena, &set->schemas, name, searched);
            return searched;
        }
    return NULL;
}

static bool holds_rows(const Relation *relation) {
    return relation->kind != RELATION_OTHER && relation->kind != RELATION_COMPOSITE;
}

static void hint_relation(const Catalog *catalog, const char *schema, const char *name,
                          Error *error) {
    Suggestion suggestion = {.wrong = name};
    for (int builtin = 0; builtin <= 1; builtin++) {
        VEC_EACH (const Relation, relation, catalog_relations(catalog)) {
            bool plain =
                !schema && vec_find_text(catalog_search_path(catalog), relation->schema) >= 0;
            if (holds_rows(relation) && relation->builtin == builtin)
                suggest_offer(&suggestion, plain ? NULL : relation->schema, relation->name);
        }
    }
    suggest_hint(&suggestion, error);
}

const Relation *resolve_relation(PolicySet *set, const char *schema, const char *name,
                                 Error *error) {
    const char *home = resolve_schema(set, schema, name);
    const Relation *relation = home ? catalog_relation(set->catalog, home, name) : NULL;
    if (relation && holds_rows(relation))
        return relation;
    error_set(error, SQLSTATE_CONFIG, "relation \"%s%s%s\" %s", schema ? schema : "",
              schema ? "." : "", name, relation ? "is not a table or a view" : "does not exist");
    if (!relation && !set->inherits)
        hint_relation(set->catalog, schema, name, error);
    return NULL;
}

static const Function *first_function(const Catalog *catalog, Vec schemas, const char *name) {
    VEC_EACH (const char, schema, schemas) {
        const Function *function = catalog_function(catalog, schema, name);
        if (function && vec_find_text(catalog_search_path(catalog), schema) >= 0)
            return function;
    }
    return NULL;
}

const Function *resolve_function(const Catalog *catalog, const char *schema, const char *name,
                                 Vec preferred, Error *error) {
    const Function *function =
        schema ? catalog_function(catalog, schema, name) : first_function(catalog, preferred, name);
    if (!function && !schema)
        function = first_function(catalog, catalog_search_path(catalog), name);
    if (function)
        return function;
    error_set(error, SQLSTATE_CONFIG, "function %s%s%s does not exist", schema ? schema : "",
              schema ? "." : "", name);
    Suggestion suggestion = {.wrong = name};
    VEC_EACH (const Function, other, catalog_functions(catalog)) {
        const Routine *routine = other->routines.items[0];
        bool plain = vec_find_text(catalog_search_path(catalog), routine->schema) >= 0;
        suggest_offer(&suggestion, plain ? NULL : routine->schema, other->name);
    }
    suggest_hint(&suggestion, error);
    return NULL;
}

static bool takes(const Routine *routine, int index, const char *name, bool array) {
    const Type *type = routine->arguments.items[index];
    return type && type->array == array && text_equal(type->name, name);
}

static bool has_kind(const Function *function, Resolution kind) {
    int count = kind == RESOLUTION_TUPLE_UDF ? 1 : 2;
    VEC_EACH (const Routine, routine, function->routines)
        if (routine->arguments.count >= count &&
            routine->arguments.count - routine->optional <= count && !routine->aggregate &&
            type_is(routine->result, "jsonb") && routine->returns_set == (count == 2) &&
            takes(routine, 0, "jsonb", count == 2) &&
            (count == 1 || takes(routine, 1, "bool", true)))
            return true;
    return false;
}

bool resolve_udf(const Catalog *catalog, Name name, Policy *policy, Error *error) {
    const Function *function = resolve_function(catalog, name.schema, name.name, (Vec){0}, error);
    if (!function)
        return false;
    policy->udf_schema = function->schema;
    policy->udf_name = function->name;
    if (has_kind(function, policy->resolution))
        return true;
    policy->resolution = RESOLUTION_RELATION_UDF;
    if (has_kind(function, policy->resolution))
        return true;
    error_set(error, SQLSTATE_CONFIG, "function %s has the wrong signature", name.name);
    return error_hint(error, "A UDF is f(jsonb) RETURNS jsonb, and a RELATION UDF is "
                             "f(jsonb[], boolean[]) RETURNS SETOF jsonb.");
}

// ---- Binding

// The binder's data for finding relations. The binder reports an unknown one itself, because it
// knows the position, so our error is kept in `missed` only for its hint.
typedef struct Lookup {
    PolicySet *set;
    Error missed;
} Lookup;

static const Relation *look_up(void *data, const char *schema, const char *name, Error *error) {
    (void)error;
    Lookup *lookup = data;
    return resolve_relation(lookup->set, schema, name, &lookup->missed);
}

static Binder start_binding(Compilation *compilation, Lookup *lookup) {
    lookup->set = compilation->set;
    error_clear(&lookup->missed);
    return (Binder){.arena = compilation->arena,
                    .catalog = compilation->set->catalog,
                    .resolve = look_up,
                    .data = lookup,
                    .error = compilation->error};
}

static bool hint_missed(Compilation *compilation, const Lookup *lookup) {
    compilation->error->closed = false;
    return error_hint(compilation->error, "%s", lookup->missed.hint);
}

bool resolve_query(Compilation *compilation, Query *query) {
    Lookup lookup;
    Binder binder = start_binding(compilation, &lookup);
    return bind_query(&binder, query) || hint_missed(compilation, &lookup);
}

// Adds a suggestion to an error about `alias.column` or `column`. A constraint's tokens lie in one
// array, so those after the error's token are found by adding to its address.
static void hint_column(Compilation *compilation, Vec ranges) {
    const RenderedToken *rendered =
        render_token_at(&compilation->rendering, compilation->error->position - 1);
    if (!rendered || !token_is_name(rendered->token))
        return;
    const char *first = token_value(compilation->scratch, rendered->token);
    bool qualified = token_is(rendered->token + 1, ".");
    bool unknown_alias = text_equal(compilation->error->sqlstate, "42P01");
    Suggestion suggestion = {.wrong = qualified && !unknown_alias
                                          ? token_value(compilation->scratch, rendered->token + 2)
                                          : first};
    VEC_EACH (Range, range, ranges) {
        if (unknown_alias && range->relation && text_equal(range->relation->name, first))
            suggestion = (Suggestion){.wrong = first, .name = compilation_range_name(range)};
        else if (unknown_alias)
            suggest_offer(&suggestion, NULL, compilation_range_name(range));
        else if (!qualified || text_equal(compilation_range_name(range), first))
            for (int i = 0; i < tree_column_count(range); i++)
                suggest_offer(&suggestion, compilation_range_name(range),
                              tree_column_name(range, i));
    }
    if (suggestion.name)
        compilation->error->hint[0] = '\0';
    compilation->error->closed = false;
    suggest_hint(&suggestion, compilation->error);
    if (unknown_alias)
        error_hint(compilation->error, "Name it as a SOURCE, the SINK or a DIMENSION.");
}

bool resolve_constraint(Compilation *compilation, Expr **constraint) {
    Vec ranges = vec_copy(compilation->scratch, compilation->rows);
    vec_extend(compilation->scratch, &ranges, compilation->dimensions);
    if (compilation->policy->sink)
        vec_push(compilation->scratch, &ranges, compilation->policy->sink);
    if (compilation->policy->output)
        vec_push(compilation->scratch, &ranges, compilation->policy->output);
    Lookup lookup;
    Binder binder = start_binding(compilation, &lookup);
    if (bind_expression(&binder, constraint, ranges))
        return true;
    if (error_is_set(&lookup.missed))
        return hint_missed(compilation, &lookup);
    if (text_among(compilation->error->sqlstate, "42703 42P01"))
        hint_column(compilation, ranges);
    return false;
}
