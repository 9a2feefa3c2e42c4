#include "rewriter/enforce/aggregate/rejoin.h"

#include "rewriter/enforce/common/grouping.h"
#include "rewriter/enforce/common/layer.h"
#include "rewriter/enforce/common/repeatable.h"
#include "rewriter/enforce/provenance/annotation.h"

enum {
    MOST_COPIES = 200
};

// "Carried" values are those that the RejoinCarry has brought to where the copy stands.
struct Rejoin {
    Enforcer *e;
    const Flow *merge;
    Range *range;
    Query *wanted;           // the block's FROM and WHERE, shared with it, and the targets to add
    Vec keys;                // of Expr: the keys of the block's GROUP BY
    Vec key_values;          // of Expr: the same, carried
    Vec rolled_up;           // of Expr or NULL, carried: 1 where a grouping set leaves the key out
    Expr *present;           // carried: true where the group exists
    Vec outer, outer_values; // columns from outside the block, and the same carried
};

static void carry_keys(Rejoin *rejoin, RejoinCarry *carry, const void *path) {
    Enforcer *e = rejoin->e;
    Arena *arena = e->arena;
    Query *block = rejoin->merge->query;
    rejoin->keys = grouping_keys(e, block);
    VEC_EACH (const Expr, key, rejoin->keys) {
        Expr *grouping = NULL;
        if (!vec_has(block->group, key)) {
            grouping = make_form(arena, "GROUPING", VEC_OF(arena, copy_expr(arena, key)));
            grouping->owner = block;
        }
        vec_push(arena, &rejoin->key_values, carry(e, path, copy_expr(arena, key)));
        vec_push(arena, &rejoin->rolled_up, grouping ? carry(e, path, grouping) : NULL);
    }
    Expr *rows = annotation_aggregate(e, rejoin->merge, "count", NULL);
    rejoin->present = carry(e, path, make_op(arena, rows, ">", make_integer(arena, 0)));
}

Rejoin *rejoin_begin(Enforcer *e, Flow *merge, RejoinCarry *carry, const void *path) {
    Rejoin *rejoin = ARENA_NEW(e->arena, Rejoin);
    const Query *block = merge->query;
    Query input = {.from = block->from, .where = block->where, .group = block->group};
    *rejoin = (Rejoin){.e = e, .merge = merge, .wanted = make_select(e->arena, NULL)};
    rejoin->wanted->from = block->from;
    rejoin->wanted->where = block->where;
    rejoin->range = make_query_range(e->arena, rejoin->wanted, NULL);
    rejoin->range->lateral = rejoin->range->judged_elsewhere = true;
    if (!repeatable_with_ties_broken(e, &input))
        error_refuse(e->error, "Aggregate over plain tables, joins and filters.",
                     "on this backend a policy needs a group's rows twice, and WITH TIES, "
                     "a window, or a function that is not immutable could change them");
    if (e->copies++ > MOST_COPIES)
        error_refuse(e->error, "Split it into smaller statements.",
                     "on this backend its policies need more than %d copies of its groups",
                     MOST_COPIES);
    carry_keys(rejoin, carry, path);
    rejoin->outer = layer_outer_columns(e, &input);
    VEC_EACH (const Expr, column, rejoin->outer)
        vec_push(e->arena, &rejoin->outer_values, carry(e, path, copy_expr(e->arena, column)));
    return rejoin;
}

Range *rejoin_range(const Rejoin *rejoin) {
    return rejoin->range;
}

Expr *rejoin_add(Rejoin *rejoin, Expr *value) {
    Arena *arena = rejoin->e->arena;
    return make_column(arena, rejoin->range, make_target(arena, rejoin->wanted, value, NULL));
}

static Expr *carried_outer(const Expr *expr, void *data) {
    const Rejoin *rejoin = data;
    for (int i = 0; expr->kind == EXPR_COLUMN && i < rejoin->outer.count; i++)
        if (tree_equal(rejoin->outer.items[i], expr))
            return copy_expr(rejoin->e->arena, rejoin->outer_values.items[i]);
    return NULL;
}

void rejoin_finish(Rejoin *rejoin) {
    Arena *arena = rejoin->e->arena;
    Copier copier = {.arena = arena, .replace = carried_outer, .data = rejoin};
    rejoin_add(rejoin, make_bool(arena, true));
    Query *copy = copy_query_with(&copier, rejoin->wanted);
    copy->where = make_and(arena, copy->where, copy_expr_with(&copier, rejoin->merge->filter));
    copy->where = make_and(arena, copy->where, rejoin->present);
    VEC_EACH (const Expr, key, rejoin->keys) {
        Expr *same = make_expr(
            arena, EXPR_DISTINCT,
            VEC_OF(arena, copy_expr_with(&copier, key), rejoin->key_values.items[key_at]));
        Expr *rolled_up = rejoin->rolled_up.items[key_at];
        same->negated = true;
        if (rolled_up)
            same = make_or(arena, same, make_op(arena, rolled_up, "=", make_integer(arena, 1)));
        copy->where = make_and(arena, copy->where, same);
    }
    rejoin->range->query = copy;
}

// Appends all columns to ORDER BY. The original may have gained columns since it was copied, but
// those come last, so both sort alike on every column that the copy has.
static WalkStep order_by_all(Query *query, void *arena) {
    if (!query->breaks_ties)
        return WALK_INTO;
    bool lacks_keys = query->order.count < query->distinct_on.count;
    for (int i = 0; lacks_keys && i < query->distinct_on.count; i++)
        vec_push(arena, &query->order,
                 make_sort(arena, copy_expr(arena, query->distinct_on.items[i])));
    for (int i = 0; i < query->targets.count; i++)
        vec_push(arena, &query->order, make_sort(arena, make_output(arena, i)));
    return WALK_INTO;
}

void rejoin_break_ties(Enforcer *e, Query *statement) {
    walk_query(&(Walker){.query = order_by_all, .data = e->arena}, statement);
}

// ---- CTEs

typedef struct Hoisting {
    Enforcer *e;
    Vec hoisted, staying;
    bool recursive;
} Hoisting;

static WalkStep stop_at_staying(Range **place, void *data) {
    return vec_has(((const Hoisting *)data)->staying, (*place)->cte) ? WALK_STOP : WALK_INTO;
}

static WalkStep hoist(Query *query, void *data) {
    Hoisting *hoisting = data;
    Enforcer *e = hoisting->e;
    const Walker walker = {.query = hoist, .data = hoisting};
    Vec ctes = query->ctes, kept = {0};
    VEC_EACH (Cte, cte, ctes) {
        walk_query(&walker, cte->query);
        bool stays = layer_outer_columns(e, cte->query).count > 0 ||
                     walk_query(&(Walker){.range = stop_at_staying, .data = hoisting}, cte->query);
        vec_push(e->arena, stays ? &hoisting->staying : &hoisting->hoisted, cte);
        if (stays)
            vec_push(e->arena, &kept, cte);
        hoisting->recursive |= query->recursive && !stays;
    }
    query->ctes = (Vec){0};
    walk_query_children(&walker, query);
    query->ctes = kept;
    query->recursive &= kept.count > 0;
    return WALK_PAST;
}

void rejoin_hoist_ctes(Enforcer *e, Query *statement) {
    Hoisting hoisting = {.e = e};
    hoist(statement, &hoisting);
    vec_extend(e->arena, &hoisting.hoisted, statement->ctes);
    statement->ctes = hoisting.hoisted;
    statement->recursive |= hoisting.recursive;
}
