#include "rewriter/guard/follow/relation_name.h"

#include "base/text.h"
#include "rewriter/guard/follow/cascade.h"
#include "rewriter/guard/follow/closed.h"
#include "rewriter/guard/follow/relation.h"
#include "rewriter/guard/follow/shared.h"
#include "rewriter/guard/resolve/doubt.h"
#include "sql/catalog/name.h"

enum {
    // When more relations than this share a name, resolving the name is cheaper than checking all.
    MAX_CANDIDATES = 8,
    VISIT_OWN = 1 << 4, // the purpose for follower_first_visit()
};

// Whether a relation of this name in `schema` would take the place of the one that a policy means.
static bool would_shadow(const Follower *follower, const NamedRelation *named, const char *schema) {
    Vec path = catalog_search_path(follower->guard->catalog);
    int place = vec_find_text(path, schema);
    if (!named->schema)
        return place >= 0;
    if (text_equal(schema, named->schema))
        return !named->relation;
    return place >= 0 && place < vec_find_text(path, named->schema);
}

// The policy with a function that could mistake the new relation or type for another, or NULL.
static const char *bare_name_user(const Guard *guard, const Reference *reference) {
    const char *policy = map_get(&guard->bare_names, reference->name);
    return policy || reference->access == ACCESS_CREATE
               ? policy
               : map_get(&guard->bare_calls, reference->name);
}

static void create_relation(Follower *follower, const Route *route, const Reference *reference) {
    Vec namesakes = protection_named(follower->guard, reference->name);
    const char *schema = reference->temporary ? "pg_temp" : reference->schema;
    closed_check_creation(follower, route, reference);
    if (text_among(schema, "pg_catalog information_schema"))
        follower_refuse(follower, route, "Create it in another schema.",
                        "the catalog's schema %s cannot be changed", schema);
    const char *user = bare_name_user(follower->guard, reference);
    if ((namesakes.count > 0 || user) && !schema && reference->access == ACCESS_CREATE) {
        if (!(schema = lookup_creation_schema(follower->lookup, reference->name, follower->error)))
            return;
        follower_qualify(follower, reference, schema);
    }
    VEC_EACH (const NamedRelation, named, namesakes)
        if (!schema || would_shadow(follower, named, schema))
            follower_refuse(follower, route, "Choose another name.",
                            "%s names a relation %s, and could mistake this one for it",
                            follower_policy(follower, named->policy),
                            name_display(follower->arena, NULL, reference->name));
    if (user && !(schema && catalog_relation(follower->guard->catalog, schema, reference->name)))
        follower_refuse(follower, route, "Choose another name.",
                        "%s runs code that names %s, and could mistake this for it",
                        follower_policy(follower, user),
                        name_display(follower->arena, NULL, reference->name));
}

static bool is_private(const Reference *reference) {
    const char *name = reference->name, *schema = reference->schema ? reference->schema : "";
    return text_starts_with(schema, "pg_toast") || text_starts_with(schema, "pg_temp_") ||
           (!reference->schema && text_starts_with(name, "pg_toast_"));
}

static Vec find_candidates(Follower *follower, const Catalog *catalog, const char *schema,
                           const char *name) {
    if (!schema)
        return catalog_relations_named(catalog, name);
    const Relation *found = catalog_relation(catalog, schema, name);
    return found ? VEC_OF(follower->arena, found) : (Vec){0};
}

static void use_relation(Follower *follower, const Route *route, const Reference *reference,
                         const Relation *relation) {
    cascade_follow_reference(follower, route, reference, relation);
    relation_use(follower, route, reference, relation);
}

static void use_all(Follower *follower, const Route *route, const Reference *reference,
                    Vec relations) {
    VEC_EACH (const Relation, relation, relations)
        use_relation(follower, route, reference, relation);
}

static bool are_harmless(Follower *follower, const Route *route, const Reference *reference,
                         Vec relations) {
    if (relations.count > MAX_CANDIDATES)
        return false;
    Follower *dry_run = follower_dry_run(follower);
    use_all(dry_run, route, reference, relations);
    return follower_is_harmless(dry_run);
}

// Checks the session's own relations of this name. They were harmless when they were made, but a
// policy loaded since may govern what such a view or child shows, or read what a default changes.
static void use_own(Follower *follower, const Route *route, const Reference *reference) {
    const SessionFacts *facts = follower->lookup->facts;
    if (!(facts->links || shared_is_read(follower->guard)) ||
        !lookup_session_owns(follower->lookup, reference->name))
        return;
    const Catalog *probed = lookup_probed_own(follower->lookup, reference->name, follower->error);
    Vec own =
        probed ? find_candidates(follower, probed, reference->schema, reference->name) : (Vec){0};
    VEC_EACH (const Relation, relation, own) {
        const Relation *shared =
            catalog_relation(follower->guard->catalog, relation->schema, relation->name);
        if (!protection_of(follower->guard, shared)->needed_by && !relation->builtin)
            use_relation(follower, route, reference, relation);
    }
}

// Checks a name in the client's statement. If all the relations that it could mean are harmless, it
// stays as it is. Otherwise it is resolved, and only that relation is checked. Returns the schema
// that must then be written before it, or "".
static const char *use_name(Follower *follower, const Route *route, const Reference *reference) {
    const Catalog *catalog = follower->guard->catalog;
    Vec candidates = find_candidates(follower, catalog, reference->schema, reference->name);
    if (candidates.count == 0)
        follower_note_unknown(follower, route, reference);
    // Under default deny, a name that the catalog lacks must be shown to be the session's own.
    bool vouched = candidates.count > 0 || !follower->guard->closed ||
                   lookup_may_be_renamed(follower->lookup, reference->name);
    if (reference->position < 0 ||
        (vouched && are_harmless(follower, route, reference, candidates))) {
        use_all(follower, route, reference, candidates);
        use_own(follower, route, reference);
        return "";
    }
    const Relation *found =
        lookup_relation(follower->lookup, reference->schema, reference->name, follower->error);
    if (found) {
        // The probe's description of a relation lacks its children and dependents, so the catalog's
        // is checked too.
        const Relation *shared = catalog_relation(catalog, found->schema, found->name);
        use_relation(follower, route, reference, found);
        if (shared && shared != found && (shared->oid == found->oid || !found->oid))
            use_relation(follower, route, reference, shared);
        return reference->schema ? "" : found->schema;
    }
    doubt_note_unknown(follower->lookup, reference);
    // DROP ... IF EXISTS must not fail here. Pointing it at pg_temp makes sure that it cannot hit a
    // protected relation of that name if the search path changes.
    if (!reference->schema && reference->access >= ACCESS_ALTER && !error_is_set(follower->error))
        return "pg_temp";
    error_set(follower->error, "42P01", "relation \"%s%s%s\" does not exist",
              reference->schema ? reference->schema : "", reference->schema ? "." : "",
              reference->name);
    return "";
}

void relation_name_follow(Follower *follower, const Route *route, const Reference *reference) {
    relation_check_not_shard(follower, route, reference->schema, reference->name);
    if (is_private(reference)) {
        follower_refuse(follower, route,
                        "Query the table itself. Your own temporary schema is pg_temp.",
                        "%s may hold a copy of governed values",
                        name_display(follower->arena, reference->schema, reference->name));
    } else if (reference->access == ACCESS_CREATE || reference->access == ACCESS_TAKE_NAME) {
        create_relation(follower, route, reference);
    } else if (route->through) {
        const char *schema = reference->schema ? reference->schema : route->bare_schema;
        use_all(follower, route, reference,
                find_candidates(follower, follower->guard->catalog, schema, reference->name));
        if (!route->bare_schema && follower_first_visit(follower, reference->name, VISIT_OWN))
            use_own(follower, route, reference);
    } else if (reference->access != ACCESS_MAINTAIN || closed_checks_upkeep(follower, route)) {
        const char *key = name_display(follower->arena, reference->schema, reference->name);
        const char *schema =
            reference->access == ACCESS_READ ? map_get(&follower->read_schemas, key) : NULL;
        if (!schema)
            schema = use_name(follower, route, reference);
        if (reference->access == ACCESS_READ)
            map_put(follower->arena, &follower->read_schemas, key, schema);
        if (schema[0])
            follower_qualify(follower, reference, schema);
    }
}
