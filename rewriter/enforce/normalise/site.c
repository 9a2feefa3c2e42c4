#include "rewriter/enforce/normalise/site.h"

#include "rewriter/enforce/common/layer.h"

// Turns FOR UPDATE into FOR UPDATE OF the block's present tables, so that it does not also lock the
// subquery that is about to be joined.
static void restrict_locks(Enforcer *e, Query *block) {
    Vec leaves = {0};
    tree_leaves(e->arena, block->locks.count ? block->from : (Vec){0}, &leaves);
    VEC_EACH (Lock, lock, block->locks) {
        bool covers_all = lock->of.count == 0;
        VEC_EACH (Range, leaf, leaves)
            if (covers_all && (leaf->kind == RANGE_TABLE || leaf->kind == RANGE_QUERY))
                vec_push(e->arena, &lock->of, make_column(e->arena, leaf, COLUMN_WHOLE_ROW));
    }
}

static bool uses_item(Enforcer *e, Range *item, const Range *range, const Expr *on) {
    Vec leaves = {0}, columns = range->lateral ? layer_outer_columns(e, range->query) : (Vec){0};
    tree_leaves(e->arena, VEC_OF(e->arena, item), &leaves);
    VEC_EACH (const Expr, column, columns)
        if (vec_has(leaves, column->range))
            return true;
    return walk_mentions(on, leaves);
}

// Returns the FROM item to join `range` to. If it reads several items, they are joined into one
// first. No others are taken in, because an outer join limits the planner's choice of join order.
static Range **join_partner(Enforcer *e, Query *block, const Range *range, const Expr *on) {
    if (block->from.count == 0)
        vec_push(e->arena, &block->from, layer_one_row(e));
    int first = -1, last = block->from.count - 1;
    for (int i = block->from.count - 1; i >= 0; i--) {
        if (uses_item(e, block->from.items[i], range, on)) {
            last = first < 0 ? i : last;
            first = i;
        }
    }
    for (; first >= 0 && first < last; last--) {
        block->from.items[first] = make_join(e->arena, JOIN_INNER, block->from.items[first],
                                             block->from.items[first + 1], NULL);
        vec_remove(&block->from, first + 1);
    }
    return (Range **)&block->from.items[last];
}

void site_attach(Enforcer *e, const Site *site, Range *range, Expr *on, bool one_row) {
    restrict_locks(e, site->block);
    enforcer_map_put(e, &e->attached, range, range);
    if (site->shield && layer_outer_columns(e, range->query).count) {
        range->query->fence = true;
        range->query = layer_wrap(e, range->query, range->query->targets.count);
        range->query->where = copy_expr(e->arena, site->shield);
        range->query->fence = true;
        one_row = false;
    }
    range->picks_rows = e->in_update_where;
    range->lateral = layer_outer_columns(e, range->query).count > 0;
    on = make_and(e->arena, on, copy_expr(e->arena, site->when));
    one_row &= !on;
    // As an item of its own it can be read first, so that the index finds the rows for its value.
    if (site->looks_up && !one_row && !on && !range->lateral && !site->side && !site->shield) {
        range = make_join(e->arena, JOIN_LEFT, layer_one_row(e), range, NULL);
        one_row = true;
    }
    if (one_row && !site->side) {
        vec_push(e->arena, &site->block->from, range);
        return;
    }
    Range **partner = site->side ? site->side : join_partner(e, site->block, range, on);
    *partner = make_join(e->arena, one_row ? JOIN_INNER : JOIN_LEFT, *partner, range, on);
}

// Turns (query) into (WITH c AS (query) SELECT * FROM c). A lock does not reach into a CTE.
static void put_into_cte(Enforcer *e, Range *range) {
    Cte *cte = ARENA_NEW(e->arena, Cte);
    *cte = (Cte){.name = "unlocked", .position = -1, .query = range->query};
    range->query = layer_wrap(e, cte->query, cte->query->targets.count);
    *layer_range(range->query) = *make_cte_range(e->arena, cte);
    range->query->ctes = VEC_OF(e->arena, cte);
}

static void unlock_within(Enforcer *e, const Range *locked) {
    Vec leaves = {0};
    if (locked->kind == RANGE_QUERY)
        tree_leaves(e->arena, locked->query->from, &leaves);
    VEC_EACH (Range, leaf, leaves) {
        if (enforcer_map_get(&e->attached, leaf))
            put_into_cte(e, leaf);
        else
            unlock_within(e, leaf);
    }
}

static WalkStep unlock_block(Query *query, void *data) {
    Enforcer *e = data;
    Vec locked = {0};
    VEC_EACH (const Lock, lock, query->locks) {
        tree_leaves(e->arena, lock->of.count ? (Vec){0} : query->from, &locked);
        VEC_EACH (const Expr, row, lock->of)
            vec_push(e->arena, &locked, row->range);
    }
    VEC_EACH (const Range, range, locked)
        if (range && (range->alias || range->view))
            unlock_within(e, range);
    return WALK_INTO;
}

void site_escape_locks(Enforcer *e, Query *statement) {
    walk_query(&(Walker){.query = unlock_block, .data = e}, statement);
}
