#include "rewriter/guard/follow/closed.h"

#include "base/text.h"
#include "rewriter/guard/inspect/inspector.h"
#include "rewriter/guard/protection/open.h"
#include "rewriter/guard/resolve/doubt.h"
#include "sql/catalog/name.h"
#include "sql/catalog/users.h"

#include <string.h>

#define OPEN_HINT "Ask the administrator to give it a policy, or to list it in allow_relations."

enum {
    VISIT_CLOSED = 1 << 20 // a purpose for follower_first_visit()
};

void closed_check_use(Follower *follower, const Route *route, const Relation *relation) {
    if (follower->guard->closed && !route->opened && !open_is_usable(follower->guard, relation))
        follower_refuse(follower, route, OPEN_HINT,
                        "%s is closed, because no policy governs it for this login",
                        name_display(follower->arena, relation->schema, relation->name));
}

// A change to a type changes the columns that have it, and a domain's new check runs on their
// values.
static void check_users(Follower *follower, const Route *route, const TypeDefinition *type) {
    if (!type || !follower_first_visit(follower, type, VISIT_CLOSED))
        return;
    Users users = users_of_type(follower->guard->catalog, type);
    Route inner = follower_enter(follower, route, "type", type->schema, type->name);
    VEC_EACH (const Relation, relation, users.relations)
        closed_check_whole(follower, &inner, relation);
    VEC_EACH (const TypeDefinition, user, users.types)
        check_users(follower, &inner, user);
}

void closed_check_type(Follower *follower, const Route *route, const Reference *reference) {
    if (!follower->guard->closed || reference->kind != REFERENCE_DEFINED_TYPE)
        return;
    Vec types = catalog_types_named(follower->guard->catalog, reference->name);
    VEC_EACH (const TypeDefinition, type, types)
        if (!reference->schema || text_equal(reference->schema, type->schema))
            check_users(follower, route, type);
}

void closed_check_whole(Follower *follower, const Route *route, const Relation *relation) {
    if (!follower->guard->closed || !follower_first_visit(follower, relation, VISIT_CLOSED))
        return;
    closed_check_use(follower, route, relation);
    if (relation->kind == RELATION_COMPOSITE)
        check_users(follower, route,
                    catalog_type(follower->guard->catalog, relation->schema, relation->name));
    if (open_is_listed(follower->guard, relation))
        return;
    Route inner = follower_enter(follower, route, "view", relation->schema, relation->name);
    VEC_EACH (const Relation, read, relation->reads)
        closed_check_whole(follower, &inner, read);
}

// SET CONSTRAINTS has the same kind of reference, but its names are not those of relations.
bool closed_checks_upkeep(const Follower *follower, const Route *route) {
    const PgQuery__Node *statement = route->inspection->trees.items[0];
    return follower->guard->closed && !NODE_IS(statement, CONSTRAINTS_SET_STMT);
}

void closed_check_creation(Follower *follower, const Route *route, const Reference *reference) {
    const Guard *guard = follower->guard;
    if (!guard->closed || reference->access != ACCESS_CREATE || reference->temporary ||
        text_equal(reference->schema, "pg_temp"))
        return;
    const PgQuery__Node *statement = route->inspection->trees.items[0];
    if (NODE_IS(statement, VIEW_STMT) || NODE_IS(statement, COMPOSITE_TYPE_STMT) ||
        protection_allows(guard->allowed_relations, reference->schema, reference->name))
        return;
    follower_refuse(follower, route, "Create a temporary one, with CREATE TEMP.",
                    "%s would be closed, because no policy governs it",
                    name_display(follower->arena, reference->schema, reference->name));
}

// Any sequence of the name counts, since the search path may lead to any. The backend takes digits
// for an OID, and may read other bytes than ASCII in another encoding.
static void check_sequence(Follower *follower, const Route *route, const char *text) {
    Vec names = name_split(follower->arena, text, '.');
    follower->out->names_sequence |= !route->through;
    if (!names.count || !text[strspn(text, "0123456789")] ||
        (follower->lookup->facts->client_not_utf8 && !text_is_ascii(text, strlen(text)))) {
        follower_refuse(follower, route, "Write the sequence's name as a plain string.",
                        "this call could reach a sequence that is closed");
        return;
    }
    Reference sequence = {.kind = REFERENCE_RELATION,
                          .schema = names.count > 1 ? names.items[names.count - 2] : NULL,
                          .name =
                              arena_strdup(follower->lookup->arena, names.items[names.count - 1]),
                          .position = -1};
    sequence.schema = arena_strdup(follower->lookup->arena, sequence.schema);
    Vec relations = catalog_relations_named(follower->guard->catalog, sequence.name);
    doubt_note_reference(follower->lookup, &sequence);
    bool known = false;
    VEC_EACH (const Relation, relation, relations)
        if (!sequence.schema || text_equal(sequence.schema, relation->schema)) {
            known = true;
            closed_check_use(follower, route, relation);
        }
    if (!known)
        follower_note_unknown(follower, route, &sequence);
}

void closed_check_call(Follower *follower, const Route *route, const Reference *call) {
    const Guard *guard = follower->guard;
    if (!guard->closed || route->opened ||
        protection_allows(guard->allowed_functions, "pg_catalog", call->name))
        return;
    if (text_among(call->name, "nextval setval pg_sequence_last_value pg_get_sequence_data"))
        check_sequence(follower, route, call->value);
    else if (text_starts_with(call->name, "lo_") || text_among(call->name, "loread lowrite"))
        follower_refuse(follower, route, "Ask the administrator to list it in allow_functions.",
                        "%s reaches large objects, which no policy governs", call->name);
}
