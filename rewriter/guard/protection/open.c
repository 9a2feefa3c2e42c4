#include "rewriter/guard/protection/open.h"

#include "base/text.h"
#include "rewriter/guard/lists/system_relations.h"
#include "sql/catalog/users.h"

#include <string.h>

// A parent does not count for its child's sake, since it may have other rows.
bool open_is_governed(const Guard *guard, const Relation *relation) {
    // What a probe describes is another Relation than the catalog's.
    const Relation *shared = catalog_relation(guard->catalog, relation->schema, relation->name);
    if (!shared)
        return false;
    bool governed = policy_set_with_source(guard->policies, shared).count ||
                    policy_set_with_sink(guard->policies, shared).count;
    VEC_EACH (const Relation, parent, shared->parents)
        governed = governed || open_is_governed(guard, parent);
    return governed;
}

static bool is_allowed(const Guard *guard, const Relation *relation) {
    bool allowed = protection_allows(guard->allowed_relations, relation->schema, relation->name);
    VEC_EACH (const Relation, parent, relation->parents)
        allowed = allowed || is_allowed(guard, parent);
    return allowed;
}

bool open_is_listed(const Guard *guard, const Relation *relation) {
    return open_is_governed(guard, relation) || is_allowed(guard, relation);
}

static bool is_temporary(const Relation *relation) {
    return text_equal(relation->schema, "pg_temp");
}

static bool draws_from(const Relation *table, const Relation *sequence) {
    VEC_EACH (const Column, column, table->columns)
        if (column->default_sql && strstr(column->default_sql, "nextval(") &&
            strstr(column->default_sql, sequence->name))
            return true;
    return false;
}

// A sequence goes with the table that owns it, or else with those whose defaults use it.
static bool serves_open_table(const Guard *guard, const Relation *sequence) {
    bool serves = sequence->owner && open_is_usable(guard, sequence->owner);
    VEC_EACH (const Relation, user, users_of_relation(guard->catalog, sequence).dependents)
        serves = serves || (draws_from(user, sequence) && open_is_listed(guard, user));
    return serves;
}

bool open_is_usable(const Guard *guard, const Relation *relation) {
    if (is_temporary(relation) || system_relations_include(relation) ||
        open_is_listed(guard, relation))
        return true;
    switch (relation->kind) {
    case RELATION_VIEW:
    case RELATION_MATERIALIZED:
    case RELATION_COMPOSITE:
        return true;
    case RELATION_SEQUENCE:
        return serves_open_table(guard, relation);
    case RELATION_OTHER:
        return relation->owner && open_is_usable(guard, relation->owner);
    default:
        return false;
    }
}
