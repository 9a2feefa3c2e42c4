#include "rewriter/guard/follow/cascade.h"

#include "base/text.h"
#include "rewriter/guard/follow/relation.h"
#include "sql/catalog/name.h"

#define STEPWISE_HINT "Drop what uses the type first, then the type without CASCADE."

// The purpose for follower_first_visit(). It lies above those of relation.c and code.c.
enum {
    VISIT_DROPPED = 1 << 12
};

static void drop_type(Follower *follower, const Route *route, const TypeDefinition *type) {
    if (!type || !follower_first_visit(follower, type, VISIT_DROPPED))
        return;
    const char *policy = protection_of_type(follower->guard, type);
    const char *name = name_display(follower->arena, type->schema, type->name);
    Route inner = follower_enter(follower, route, "CASCADE from", type->schema, type->name);
    if (policy)
        follower_refuse(follower, route, STEPWISE_HINT, "policy \"%s\" depends on type %s", policy,
                        name);
    else if (type->used_by_code)
        follower_refuse(follower, route, "Ask the database's administrator to do it.",
                        "CASCADE would drop a function, operator, cast, trigger or row-security "
                        "policy that uses type %s",
                        name);
    if (type->relation)
        relation_follow_cascade(follower, &inner, type->relation);
    VEC_EACH (const TypeDefinition, user, type->used_by_types)
        drop_type(follower, &inner, user);
    VEC_EACH (const Relation, user, type->used_by_relations) {
        relation_follow_cascade(follower, &inner, user);
        // A view goes whole, and its row type with it. A table loses only a part.
        if (user->definition)
            drop_type(follower, &inner,
                      catalog_type(follower->guard->catalog, user->schema, user->name));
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
            relation_follow_cascade(follower, &inner, relation);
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
