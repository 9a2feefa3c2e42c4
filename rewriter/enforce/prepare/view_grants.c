#include "rewriter/enforce/prepare/view_grants.h"

typedef struct Grants {
    Enforcer *e;
    Map checks;  // by the Range of an expanded view: the Query that names the view
    Map locked;  // the set of subqueries that FOR UPDATE or the like reaches
    Vec queries; // of Query: the checks, one for each view
} Grants;

static bool is_locked_by(const Query *block, const Range *leaf) {
    VEC_EACH (const Lock, lock, block->locks) {
        if (lock->of.count == 0)
            return true;
        VEC_EACH (const Expr, row, lock->of)
            if (row->range == leaf)
                return true;
    }
    return false;
}

static Query *check_of(Grants *grants, const Relation *view) {
    Arena *arena = grants->e->arena;
    VEC_EACH (Query, check, grants->queries)
        if (((const Range *)check->from.items[0])->relation == view)
            return check;
    Query *check = make_select(arena, make_table_range(arena, view, NULL));
    check->where = make_bool(arena, false);
    vec_push(arena, &grants->queries, check);
    return check;
}

// Notes the block's views. Locking a view's rows takes the UPDATE privilege, so its check locks
// too.
static WalkStep note_views(Query *block, void *data) {
    Grants *grants = data;
    Enforcer *e = grants->e;
    Vec leaves = {0};
    tree_leaves(e->arena, block->from, &leaves);
    VEC_EACH (const Range, leaf, leaves) {
        bool locked = enforcer_map_get(&grants->locked, block) || is_locked_by(block, leaf);
        if (locked && leaf->query)
            enforcer_map_put(e, &grants->locked, leaf->query, leaf);
        if (!leaf->view)
            continue;
        Query *check = check_of(grants, leaf->view);
        enforcer_map_put(e, &grants->checks, leaf, check);
        if (locked)
            check->locks =
                VEC_OF(e->arena, arena_copy(e->arena, &(Lock){.strength = "SHARE"}, sizeof(Lock)));
    }
    return WALK_INTO;
}

static WalkStep skip_view(Range **place, void *data) {
    (void)data;
    return (*place)->view ? WALK_PAST : WALK_INTO;
}

static WalkStep note_column(Expr **place, void *data) {
    const Grants *grants = data;
    Arena *arena = grants->e->arena;
    const Expr *column = *place;
    Query *check =
        column->kind == EXPR_COLUMN ? enforcer_map_get(&grants->checks, column->range) : NULL;
    // An observer meets views to which the enforcer has added columns.
    if (!check || column->index >= column->range->view->columns.count)
        return WALK_INTO;
    VEC_EACH (const Target, target, check->targets)
        if (target->expr->index == column->index)
            return WALK_INTO;
    make_target(arena, check, make_column(arena, check->from.items[0], column->index), NULL);
    return WALK_INTO;
}

static Cte *add_cte(Arena *arena, Vec *ctes, const char *name, Query *query) {
    Cte *cte = ARENA_NEW(arena, Cte);
    *cte = (Cte){.name = name, .position = -1, .query = query, .materialized = "MATERIALIZED"};
    vec_push(arena, ctes, cte);
    return cte;
}

Vec view_grants_ctes(Enforcer *e, Query *statement) {
    Grants grants = {.e = e};
    Vec ctes = {0};
    if (e->portable || e->enforced->views.count == 0)
        return ctes;
    walk_query(&(Walker){note_column, skip_view, note_views, &grants}, statement);
    if (grants.queries.count == 0)
        return ctes;
    Query *unused = make_select(e->arena, NULL);
    VEC_EACH (Query, check, grants.queries)
        vec_push(e->arena, &unused->from,
                 make_cte_range(e->arena, add_cte(e->arena, &ctes, "grants", check)));
    add_cte(e->arena, &ctes, "unused", unused);
    return ctes;
}
