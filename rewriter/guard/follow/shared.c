#include "rewriter/guard/follow/shared.h"

#include "base/text.h"
#include "sql/catalog/name.h"

#include <string.h>

#define ADMIN_HINT "Ask the database's administrator to do it."

static void check_state(Follower *follower, const Route *route, SharedState state,
                        const char *what) {
    if (policy_set_states(follower->guard->policies) & state)
        follower_refuse(follower, route, ADMIN_HINT,
                        "a policy reads %s, so a client may not change that", what);
}

bool shared_is_read(const Guard *guard) {
    return guard->reads_sequence || policy_set_states(guard->policies);
}

// Any sequence of the name counts, since the search path may lead to any. The backend takes digits
// for an OID, and may read other bytes than ASCII in another encoding.
static void check_sequence(Follower *follower, const Route *route, const char *text) {
    Vec names = name_split(follower->arena, text, '.');
    follower->out->names_sequence |= !route->through;
    if (!names.count || !text[strspn(text, "0123456789")] ||
        (follower->lookup->facts->client_not_utf8 && !text_is_ascii(text, strlen(text)))) {
        follower_refuse(follower, route, "Write the sequence's name as a plain string.",
                        "a policy reads a sequence, and this call could change it");
        return;
    }
    Vec relations = catalog_relations_named(follower->guard->catalog, names.items[names.count - 1]);
    VEC_EACH (const Relation, relation, relations) {
        const char *policy = protection_of(follower->guard, relation)->looked_up;
        if (policy && relation->kind == RELATION_SEQUENCE)
            follower_refuse(follower, route, ADMIN_HINT,
                            "%s looks up %s, so a client may not change it",
                            follower_policy(follower, policy),
                            name_display(follower->arena, relation->schema, relation->name));
    }
}

void shared_check_call(Follower *follower, const Route *route, const Reference *call) {
    const char *name = call->name;
    if (!shared_is_read(follower->guard))
        return;
    if (text_among(name, "nextval setval")) {
        check_state(follower, route, STATE_SEQUENCES, "the state of sequences");
        if (follower->guard->reads_sequence)
            check_sequence(follower, route, call->value);
    } else if (text_among(name, "lo_get lo_close lo_lseek lo_lseek64 lo_open lo_tell lo_tell64")) {
        return;
    } else if (text_starts_with(name, "lo_") || text_equal(name, "lowrite")) {
        check_state(follower, route, STATE_LARGE_OBJECTS, "what large objects hold");
    } else if (strstr(name, "advisory")) {
        check_state(follower, route, STATE_ADVISORY_LOCKS, "which advisory locks are held");
    } else if (text_equal(name, "setseed")) {
        check_state(follower, route, STATE_SEED, "the seed of random()");
    }
}

void shared_check_statement(Follower *follower, const Route *route) {
    const Inspection *inspection = route->inspection;
    bool alters = follower->defines || inspection->stores || inspection->changes_schemas;
    VEC_EACH (const Reference, reference, inspection->relations)
        alters |= reference->access >= ACCESS_ALTER;
    if (inspection->comments)
        check_state(follower, route, STATE_COMMENTS, "what comments say");
    else if (alters)
        check_state(follower, route, STATE_SCHEMA, "the schema from the catalog");
}
