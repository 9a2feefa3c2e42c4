#include "rewriter/observe/grants.h"

#include "base/buf.h"
#include "base/map.h"
#include "sql/catalog/name.h"
#include "sql/catalog/users.h"
#include "sql/tree/walk.h"

#include <stdlib.h>
#include <string.h>

// Each row is a relation, a role, and one fact about the two.
#define MAY_READ_ALL "all"
#define MAY_READ_SOME "some"
#define MAY_READ_COLUMN "column " // and its name
#define SEES_ALL_ROWS "rows"
#define LOGS_IN "login"

static const char QUERY[] =
    "SELECT c.oid, r.rolname, fact FROM pg_catalog.pg_class c, pg_catalog.pg_roles r, LATERAL ("
    " SELECT '" MAY_READ_ALL "' WHERE has_table_privilege(r.oid, c.oid, 'SELECT')"
    " UNION ALL SELECT '" MAY_READ_SOME "' WHERE has_any_column_privilege(r.oid, c.oid, 'SELECT')"
    " UNION ALL SELECT '" MAY_READ_COLUMN "' || attname FROM pg_catalog.pg_attribute"
    "  WHERE attrelid = c.oid AND attacl IS NOT NULL AND attnum > 0 AND NOT attisdropped"
    "  AND has_column_privilege(r.oid, c.oid, attnum, 'SELECT')"
    " UNION ALL SELECT '" SEES_ALL_ROWS "' WHERE c.relrowsecurity AND (r.rolsuper OR r.rolbypassrls"
    "  OR NOT c.relforcerowsecurity AND pg_has_role(r.oid, c.relowner, 'USAGE'))"
    " UNION ALL SELECT '" LOGS_IN "' WHERE r.rolcanlogin"
    "  AND (has_any_column_privilege(r.oid, c.oid, 'SELECT, INSERT, UPDATE')"
    "  OR has_table_privilege(r.oid, c.oid, 'DELETE'))) facts (fact)"
    " WHERE has_schema_privilege(r.oid, c.relnamespace, 'USAGE') AND c.oid IN (0";

struct Grants {
    Map facts;  // a set, by fact_key()
    Map logins; // by a relation's OID: a Vec of text
};

// ---- Reading them

typedef struct Relations {
    Arena *arena;
    const Catalog *catalog;
    Map seen;
    Buf oids;
} Relations;

// With `with_views`, it also adds what the views over the relation read, since those are expanded.
static void add_relation(Relations *relations, const Relation *relation, bool with_views) {
    const void *key[] = {relation, with_views ? relation : NULL};
    void **seen = map_place(relations->arena, &relations->seen, key, sizeof key);
    if (*seen)
        return;
    *seen = relations;
    buf_printf(&relations->oids, ", %u", relation->oid);
    VEC_EACH (const Relation, read, relation->reads)
        add_relation(relations, read, false);
    if (!with_views)
        return;
    VEC_EACH (const Relation, child, relation->children)
        add_relation(relations, child, true);
    Vec dependents = users_of_relation(relations->catalog, relation).dependents;
    VEC_EACH (const Relation, dependent, dependents)
        if (dependent->kind == RELATION_VIEW)
            add_relation(relations, dependent, true);
}

static WalkStep add_looked_up(Range **place, void *relations) {
    if ((*place)->kind == RANGE_TABLE)
        add_relation(relations, (*place)->relation, false);
    return WALK_INTO;
}

static Vec governed_by(Arena *arena, const Policy *policy) {
    Vec relations = {0};
    VEC_EACH (const Source, source, policy->sources)
        vec_push(arena, &relations, source->row->relation);
    if (policy->sink)
        vec_push(arena, &relations, policy->sink->relation);
    return relations;
}

const char *grants_query(Arena *arena, const Catalog *catalog, Vec policies) {
    Relations relations = {.arena = arena, .catalog = catalog};
    VEC_EACH (const Policy, policy, policies) {
        Vec governed = governed_by(arena, policy);
        VEC_EACH (const Relation, relation, governed)
            add_relation(&relations, relation, true);
        Expr *constraint = policy->constraint;
        walk_expr(&(Walker){.range = add_looked_up, .data = &relations}, &constraint);
    }
    const char *oids = buf_finish(&relations.oids, arena);
    return oids[0] ? arena_printf(arena, "%s%s)", QUERY, oids) : NULL;
}

static const char *fact_key(Arena *arena, uint32_t oid, const char *role, const char *fact) {
    return arena_printf(arena, "%u %zu %s %s", oid, strlen(role), role, fact);
}

const Grants *grants_new(Arena *arena, Vec values) {
    Grants *grants = ARENA_NEW(arena, Grants);
    for (int i = 0; i + 2 < values.count; i += 3) {
        uint32_t oid = (uint32_t)strtoul(values.items[i], NULL, 10);
        const char *role = values.items[i + 1], *fact = values.items[i + 2];
        map_put(arena, &grants->facts, fact_key(arena, oid, role, fact), grants);
        if (strcmp(fact, LOGS_IN) != 0)
            continue;
        void **logins = map_place(arena, &grants->logins, &oid, sizeof oid);
        if (!*logins)
            *logins = ARENA_NEW(arena, Vec);
        vec_push(arena, *logins, arena_strdup(arena, role));
    }
    return grants;
}

Vec grants_logins(Arena *arena, const Grants *grants, const Policy *policy) {
    Vec logins = {0}, governed = governed_by(arena, policy);
    Map seen = {0};
    VEC_EACH (const Relation, relation, governed) {
        const Vec *own = map_get_bytes(&grants->logins, &relation->oid, sizeof relation->oid);
        for (int i = 0; own && i < own->count; i++) {
            if (!map_get(&seen, own->items[i]))
                vec_push(arena, &logins, own->items[i]);
            map_put(arena, &seen, own->items[i], own);
        }
    }
    return logins;
}

// ---- What a statement needs

typedef struct Needs {
    Arena *arena;
    const Grants *grants;
    const char *role;
    bool learning; // what the walk finds is known to be allowed
    Map allowed;   // a set, by a relation and a fact
    const char *missing;
} Needs;

static bool holds(const Needs *needs, const Relation *relation, const char *fact) {
    return map_get(&needs->grants->facts, fact_key(needs->arena, relation->oid, needs->role, fact));
}

// Whether the statement had this need before, or is being read to learn its needs.
static bool is_old(Needs *needs, const Relation *relation, const char *fact) {
    const char *key = fact_key(needs->arena, relation->oid, "", fact);
    if (needs->learning)
        map_put(needs->arena, &needs->allowed, key, needs);
    return map_get(&needs->allowed, key);
}

// Reading the target of a write puts the write itself under the row security of SELECT, so that is
// another need than a scan of the same table.
static WalkStep need(Needs *needs, const Range *range, const char *fact, const char *column) {
    const Relation *relation = range->relation;
    bool same_rows = is_old(needs, relation, range->written ? "written" : "scanned") ||
                     !relation->row_security || holds(needs, relation, SEES_ALL_ROWS);
    bool may_read = is_old(needs, relation, fact) || holds(needs, relation, fact) ||
                    holds(needs, relation, MAY_READ_ALL);
    if (needs->learning)
        (void)is_old(needs, relation, MAY_READ_SOME);
    if (relation->builtin || (same_rows && may_read))
        return WALK_INTO;
    const char *name = name_display(needs->arena, relation->schema, relation->name);
    needs->missing = !same_rows ? arena_printf(needs->arena, "all rows of %s", name)
                     : column   ? arena_printf(needs->arena, "the column %s of %s", column, name)
                                : name;
    return WALK_STOP;
}

static WalkStep need_column(Expr **place, void *data) {
    Needs *needs = data;
    const Expr *expr = *place;
    if (expr->kind != EXPR_COLUMN || !expr->range->relation || tree_range_query(expr->range))
        return WALK_INTO;
    if (expr->index < 0)
        return need(needs, expr->range, expr->index == COLUMN_SYSTEM ? expr->text : "*", NULL);
    const char *name = tree_column_name(expr->range, expr->index);
    return need(needs, expr->range, arena_printf(needs->arena, MAY_READ_COLUMN "%s", name), name);
}

static WalkStep need_table(Range **place, void *needs) {
    const Range *range = *place;
    return range->kind == RANGE_TABLE && !range->written ? need(needs, range, MAY_READ_SOME, NULL)
                                                         : WALK_INTO;
}

bool grants_cover(Arena *arena, const Grants *grants, const char *role, const Query *before,
                  const Query *after) {
    if (!grants)
        return true;
    Needs needs = {.arena = arena, .grants = grants, .role = role, .learning = true};
    Walker walker = {.expr = need_column, .range = need_table, .data = &needs};
    walk_query(&walker, (Query *)before);
    needs.learning = false;
    return !walk_query(&walker, (Query *)after);
}

const char *grants_missing(Arena *arena, const Grants *grants, const char *role,
                           const Policy *policy) {
    Needs needs = {.arena = arena, .grants = grants, .role = role};
    // A statement that reads a source is under its row security anyway.
    VEC_EACH (const Source, source, policy->sources)
        map_put(arena, &needs.allowed, fact_key(arena, source->row->relation->oid, "", "scanned"),
                grants);
    Expr *constraint = policy->constraint;
    walk_expr(&(Walker){.expr = need_column, .range = need_table, .data = &needs}, &constraint);
    return needs.missing;
}
