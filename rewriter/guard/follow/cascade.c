#include "rewriter/guard/follow/cascade.h"

#include "base/text.h"
#include "rewriter/guard/follow/relation.h"
#include "sql/catalog/name.h"
#include "sql/catalog/users.h"

#include <string.h>

#define ADMIN_HINT "Ask the database's administrator to do it."
#define STEPWISE_HINT "Drop what uses the type first, then the type without CASCADE."

// Purposes for follower_first_visit(). relation.c and code.c have others for the same objects.
enum {
    VISIT_ALTERED = ACCESS_ALTER | 1 << 6,
    VISIT_DROPPED = 1 << 12,
};

static void drop_type(Follower *follower, const Route *route, const TypeDefinition *type);

static void refuse_code(Follower *follower, const Route *route, const char *kind,
                        const char *schema, const char *name) {
    follower_refuse(follower, route, ADMIN_HINT,
                    "CASCADE would drop a function, operator, cast, trigger or row-security "
                    "policy that uses %s %s",
                    kind, name_display(follower->arena, schema, name));
}

// Checks a relation that a CASCADE truncates, drops, or drops a part of.
static void alter_with_dependents(Follower *follower, const Route *route,
                                  const Relation *relation) {
    if (!follower_first_visit(follower, relation, VISIT_ALTERED))
        return;
    relation_check_alterable(follower, route, relation);
    VEC_EACH (const Relation, child, relation->children)
        alter_with_dependents(follower, route, child);
    Route inner = follower_enter(follower, route, "CASCADE from", relation->schema, relation->name);
    if (relation->kind == RELATION_OTHER && relation->owner) // foreign keys depend on an index
        alter_with_dependents(follower, &inner, relation->owner);
    Vec dependents = users_of_relation(follower->guard->catalog, relation).dependents;
    VEC_EACH (const Relation, dependent, dependents)
        alter_with_dependents(follower, &inner, dependent);
}

static void drop_users(Follower *follower, const Route *route, Vec types, Vec relations) {
    VEC_EACH (const TypeDefinition, user, types)
        drop_type(follower, route, user);
    // A view goes whole. A table loses only a part, such as a column or a default.
    VEC_EACH (const Relation, user, relations) {
        if (user->kind == RELATION_VIEW || user->kind == RELATION_MATERIALIZED)
            cascade_follow_relation(follower, route, user);
        else
            alter_with_dependents(follower, route, user);
    }
}

static void drop_type(Follower *follower, const Route *route, const TypeDefinition *type) {
    if (!type || !follower_first_visit(follower, type, VISIT_DROPPED))
        return;
    const char *policy = protection_of_type(follower->guard, type);
    Users users = users_of_type(follower->guard->catalog, type);
    Route inner = follower_enter(follower, route, "CASCADE from", type->schema, type->name);
    if (policy)
        follower_refuse(follower, route, STEPWISE_HINT, "%s depends on type %s",
                        follower_policy(follower, policy),
                        name_display(follower->arena, type->schema, type->name));
    else if (users.code)
        refuse_code(follower, route, "type", type->schema, type->name);
    if (type->relation)
        cascade_follow_relation(follower, &inner, type->relation);
    drop_users(follower, &inner, users.types, users.relations);
}

void cascade_follow_relation(Follower *follower, const Route *route, const Relation *relation) {
    if (!follower_first_visit(follower, &relation->uses, VISIT_DROPPED))
        return;
    Users users = users_of_relation(follower->guard->catalog, relation);
    Route inner = follower_enter(follower, route, "CASCADE from", relation->schema, relation->name);
    alter_with_dependents(follower, route, relation);
    if (users.code)
        refuse_code(follower, route, "relation", relation->schema, relation->name);
    VEC_EACH (const Relation, sequence, relation->sequences)
        cascade_follow_relation(follower, &inner, sequence);
    VEC_EACH (const Relation, child, relation->children)
        cascade_follow_relation(follower, &inner, child);
    drop_users(follower, &inner, users.types, users.relations);
    const TypeDefinition *row =
        catalog_type(follower->guard->catalog, relation->schema, relation->name);
    if (row && row->relation == relation)
        drop_type(follower, route, row);
}

void cascade_follow_reference(Follower *follower, const Route *route, const Reference *reference,
                              const Relation *relation) {
    if (!reference->cascade ||
        (reference->access != ACCESS_ALTER && reference->access != ACCESS_EXPOSE))
        return;
    alter_with_dependents(follower, route, relation);
    if (!reference->truncates)
        cascade_follow_relation(follower, route, relation);
}

// Follows the relations that the catalog knows by another name than the session's `name` for them.
static void drop_renamed(Follower *follower, const Route *route, const char *name) {
    const Catalog *catalog = follower->guard->catalog;
    Lookup *lookup = follower->lookup;
    // A probe would take the transaction's snapshot ahead of the message's SET TRANSACTION.
    bool is_too_early = lookup->path_lost && lookup->facts->in_block && !lookup->facts->uncommitted;
    if (is_too_early || !lookup_session_owns(lookup, name) || lookup->facts->probe_failed ||
        !catalog_stamp_count(catalog))
        return;
    const Catalog *probed = lookup_probed_own(lookup, name, follower->error);
    Vec relations = probed ? catalog_relations_named(probed, name) : (Vec){0};
    VEC_EACH (const Relation, own, relations) {
        const Relation *known = catalog_relation_of_oid(catalog, own->oid);
        if (known && known != catalog_relation(catalog, own->schema, own->name))
            cascade_follow_relation(follower, route, known);
    }
}

void cascade_follow_former_names(Follower *follower, const Route *route, const char *name) {
    drop_renamed(follower, route, name);
    if (!lookup_may_be_renamed(follower->lookup, name))
        return;
    MAP_EACH (entry, follower->lookup->changed) {
        if (!lookup_may_be_renamed(follower->lookup, entry->key))
            continue;
        Vec relations = catalog_relations_named(follower->guard->catalog, entry->key);
        VEC_EACH (const Relation, relation, relations)
            cascade_follow_relation(follower, route, relation);
        drop_renamed(follower, route, entry->key);
    }
}

// The catalog does not show what the session has changed and not committed. Any relation among
// these names may have come to use the type, and any type among them may have taken its name.
static void drop_uncommitted(Follower *follower, const Route *route, const Reference *reference,
                             Map names) {
    const Catalog *catalog = follower->guard->catalog;
    bool may_be_renamed = lookup_is_own(follower->lookup, reference->name);
    Route inner =
        follower_enter(follower, route, "CASCADE from", reference->schema, reference->name);
    MAP_EACH (entry, names) {
        Vec relations = catalog_relations_named(catalog, entry->key);
        Vec types = may_be_renamed ? catalog_types_named(catalog, entry->key) : (Vec){0};
        VEC_EACH (const Relation, relation, relations)
            alter_with_dependents(follower, &inner, relation);
        VEC_EACH (const TypeDefinition, type, types)
            if (!type->relation || type->relation->kind == RELATION_COMPOSITE)
                drop_type(follower, &inner, type);
    }
}

void cascade_follow_type(Follower *follower, const Route *route, const Reference *reference) {
    const SessionFacts *facts = follower->lookup->facts;
    Vec types = catalog_types_named(follower->guard->catalog, reference->name);
    follower->out->stale = true;
    VEC_EACH (const TypeDefinition, type, types)
        if (!reference->schema || text_equal(reference->schema, type->schema))
            drop_type(follower, route, type);
    drop_uncommitted(follower, route, reference, follower->lookup->changed);
    if (facts->uncommitted && facts->forgot_names)
        follower_refuse(follower, route, "Commit first.",
                        "this session has changed too much to tell what CASCADE would drop");
    else if (facts->uncommitted)
        drop_uncommitted(follower, route, reference, facts->own_names);
}

static bool has_code(const Catalog *catalog, const char *schema) {
    Vec functions = catalog_functions(catalog);
    VEC_EACH (const Function, function, functions)
        if (catalog_function(catalog, schema, function->name))
            return true;
    return false;
}

void cascade_follow_schema(Follower *follower, const Route *route, const char *schema) {
    const Catalog *catalog = follower->guard->catalog;
    Vec relations = catalog_relations(catalog);
    follower->out->stale = true;
    VEC_EACH (const Relation, relation, relations) {
        bool is_hit = false;
        VEC_EACH (const Column, column, relation->columns)
            is_hit |= (column->type && text_equal(column->type->schema, schema)) ||
                      text_equal(column->collation_schema, schema);
        if (text_equal(relation->schema, schema))
            cascade_follow_relation(follower, route, relation);
        else if (is_hit)
            alter_with_dependents(follower, route, relation);
    }
    MAP_EACH (entry, follower->guard->needed_types) {
        const TypeDefinition *type;
        memcpy(&type, entry->key, sizeof type);
        if (text_equal(type->schema, schema))
            follower_refuse(follower, route, ADMIN_HINT, "%s depends on type %s",
                            follower_policy(follower, (const char *)entry->value),
                            name_display(follower->arena, schema, type->name));
    }
    if (has_code(catalog, schema))
        follower_refuse(follower, route, ADMIN_HINT,
                        "schema %s holds functions, which a client may not drop",
                        name_display(follower->arena, NULL, schema));
}
