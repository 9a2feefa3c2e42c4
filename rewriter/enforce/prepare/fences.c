#include "rewriter/enforce/prepare/fences.h"

#include "rewriter/enforce/common/layer.h"
#include "rewriter/enforce/prepare/leakproof.h"

// The search gives up after this many steps, and fences everything.
enum {
    MOST_STEPS = 200000
};

typedef struct Search {
    Enforcer *e;
    Fences fences;
    Vec links;  // of Expr: the leakproof conditions, which may tie columns to each other
    Vec exists; // of Expr: the conditions that are an EXISTS, and so tie nothing
    int steps;
} Search;

// The columns that an expression reads, directly or through the columns of subqueries.
typedef struct Reach {
    Search *search;
    Vec columns; // of EXPR_COLUMN
    Map seen;
    bool floats; // the planner could evaluate it at the scan of a table that it does not read
} Reach;

typedef struct ColumnKey {
    const Range *range;
    intptr_t index;
} ColumnKey;

static bool gives_up(Search *search) {
    if (search->steps++ > MOST_STEPS)
        search->fences.all_ranges = search->fences.all_columns = true;
    return search->fences.all_columns;
}

// Whether the range may be a single row without a table. The planner removes such a range, and
// evaluates its columns at the scan of a neighbour.
static bool may_vanish(Search *search, const Range *range) {
    const Query *query = tree_range_query(range);
    if (gives_up(search) || range->kind == RANGE_TABLE || (range->cte && range->cte->recursive))
        return false;
    if (range->kind == RANGE_JOIN)
        return may_vanish(search, range->left) && may_vanish(search, range->right);
    VEC_EACH (const RangeCall, item, range->calls)
        if (!item->call->function || !item->call->function->returns_set)
            return true;
    if (!query || query->kind == QUERY_SET || tree_is_write(query) || query->rows.count > 1)
        return false;
    VEC_EACH (const Range, item, query->from)
        if (!may_vanish(search, item))
            return false;
    return true;
}

static WalkStep reach_expr(Expr **place, void *data);

static void reach_target(Reach *reach, Query *query, int index) {
    const Walker walker = {.expr = reach_expr, .data = reach};
    if (gives_up(reach->search) || index >= query->targets.count)
        return;
    if (query->kind == QUERY_SET) {
        reach_target(reach, query->left, index);
        reach_target(reach, query->right, index);
    } else if (index < 0 || query->kind == QUERY_VALUES) {
        walk_query_exprs(&walker, query);
    } else {
        walk_expr(&walker, &tree_target(query, index)->expr);
    }
}

// Whether it is an aggregate of a plain column of its own block, whose rows have been filtered by
// the time it sees them.
static bool aggregates_own_column(Enforcer *e, const Expr *expr) {
    Vec leaves = {0};
    if (!expr->owner || expr->args.count != 1 || expr->filter || expr->order.count)
        return false;
    tree_leaves(e->arena, expr->owner->from, &leaves);
    return tree_arg(expr, 0)->kind == EXPR_COLUMN && vec_has(leaves, tree_arg(expr, 0)->range) &&
           tree_arg(expr, 0)->range->kind == RANGE_TABLE;
}

static WalkStep reach_expr(Expr **place, void *data) {
    Reach *reach = data;
    Enforcer *e = reach->search->e;
    const Expr *expr = *place;
    reach->floats |= expr->function && expr->function->volatile_;
    if (expr->kind != EXPR_COLUMN)
        return aggregates_own_column(e, expr) ? WALK_PAST : WALK_INTO;
    void **seen = map_place(e->arena, &reach->seen, &(ColumnKey){expr->range, expr->index},
                            sizeof(ColumnKey));
    if (*seen)
        return WALK_PAST;
    *seen = *place;
    vec_push(e->arena, &reach->columns, expr);
    reach->floats |= may_vanish(reach->search, expr->range);
    if (tree_range_query(expr->range))
        reach_target(reach, tree_range_query(expr->range), expr->index);
    return WALK_PAST;
}

static Reach *reach_of(Search *search, Expr *expr) {
    Reach *reach = ARENA_NEW(search->e->arena, Reach);
    reach->search = search;
    walk_expr(&(Walker){.expr = reach_expr, .data = reach}, &expr);
    return reach;
}

static void cover(Search *search, const Reach *reach) {
    search->fences.all_ranges |= reach->floats;
    VEC_EACH (Expr, column, reach->columns) {
        enforcer_map_put(search->e, &search->fences.ranges, column->range, column->range);
        *map_place(search->e->arena, &search->fences.columns,
                   &(ColumnKey){column->range, column->index}, sizeof(ColumnKey)) = column;
    }
}

// ---- The places that hold conditions

static bool is_exists(const Expr *expr) {
    if (expr->kind == EXPR_NOT)
        return is_exists(tree_arg(expr, 0));
    return expr->kind == EXPR_SUBQUERY && expr->sublink == SUBLINK_EXISTS;
}

// Whether a condition at the top of WHERE is `x IN (an uncorrelated query)` with a leakproof
// comparison. The planner makes that a plain join, so it needs no fence.
static bool is_plain_semijoin(Enforcer *e, const Expr *conjunct) {
    return conjunct->kind == EXPR_SUBQUERY && conjunct->sublink == SUBLINK_ANY &&
           layer_outer_columns(e, conjunct->query).count == 0 && leakproof_sublink(e, conjunct);
}

static void inspect(Search *search, Expr *condition, bool is_where) {
    Enforcer *e = search->e;
    Vec conjuncts = {0};
    tree_conjuncts(e->arena, condition, &conjuncts);
    VEC_EACH (Expr, conjunct, conjuncts) {
        if (leakproof_condition(e, conjunct))
            vec_push(e->arena, &search->links, conjunct);
        else if (is_exists(conjunct))
            vec_push(e->arena, &search->exists, conjunct);
        else if (!is_where || !is_plain_semijoin(e, conjunct))
            cover(search, reach_of(search, conjunct));
    }
}

bool fences_is_unseen(const Range *range) {
    VEC_EACH (const RangeCall, item, range->calls) {
        Vec routines = item->call->function ? item->call->function->routines : (Vec){0};
        VEC_EACH (const Routine, routine, routines)
            if (!routine->builtin)
                return true;
    }
    return range->kind == RANGE_TABLE && range->relation->kind == RELATION_VIEW;
}

static WalkStep inspect_range(Range **place, void *data) {
    Search *search = data;
    search->fences.all_ranges |= fences_is_unseen(*place);
    inspect(search, (*place)->on, false);
    return WALK_INTO;
}

static WalkStep inspect_block(Query *query, void *data) {
    inspect(data, query->where, true);
    inspect(data, query->having, false);
    VEC_EACH (Action, action, query->actions)
        inspect(data, action->condition, false);
    return WALK_INTO;
}

// The comparison of an IN may move into its subquery, wherever in the statement it stands.
static WalkStep inspect_sublink(Expr **place, void *data) {
    Search *search = data;
    Expr *expr = *place;
    Arena *arena = search->e->arena;
    if (!expr->query || expr->args.count == 0)
        return WALK_INTO;
    if (!leakproof_sublink(search->e, expr)) {
        cover(search, reach_of(search, expr));
        return WALK_INTO;
    }
    Expr *column = make_column(arena, make_query_range(arena, expr->query, NULL), 0);
    vec_push(arena, &search->links, make_op(arena, tree_arg(expr, 0), expr->text, column));
    return WALK_INTO;
}

// ---- Derived conditions

static bool touches_cover(Search *search, const Reach *reach) {
    VEC_EACH (const Expr, column, reach->columns)
        if (gives_up(search) || fences_cover_column(&search->fences, column->range, column->index))
            return true;
    return false;
}

// From `a.k = b.k AND b.k = 1 / c.n` the planner derives `a.k = 1 / c.n`. So a column that a
// leakproof condition ties to a covered one is covered too.
static void follow_links(Search *search) {
    Vec reaches = {0};
    VEC_EACH (Expr, link, search->links)
        vec_push(search->e->arena, &reaches, reach_of(search, link));
    for (int before = -1; before != reaches.count;) {
        before = reaches.count;
        for (int i = reaches.count - 1; i >= 0; i--) {
            if (touches_cover(search, reaches.items[i])) {
                cover(search, reaches.items[i]);
                vec_remove(&reaches, i);
            }
        }
    }
}

Fences fences_find(Enforcer *e, const Query *statement) {
    Search search = {.e = e};
    walk_query(&(Walker){inspect_sublink, inspect_range, inspect_block, &search},
               (Query *)statement);
    if (search.fences.columns.count)
        follow_links(&search);
    VEC_EACH (Expr, exists, search.exists)
        cover(&search, reach_of(&search, exists));
    // A verdict on the output or on a written row makes a condition of the client's select list.
    VEC_EACH (const ActivePolicy, active, e->active)
        if (active->reads_the_row)
            search.fences.all_ranges = search.fences.all_columns = true;
    return search.fences;
}

bool fences_any(const Fences *fences) {
    return fences->all_ranges || fences->ranges.count;
}

bool fences_cover_range(const Fences *fences, const Range *range) {
    return fences->all_ranges || enforcer_map_get(&fences->ranges, range);
}

bool fences_cover_column(const Fences *fences, const Range *range, int index) {
    return fences->all_columns ||
           map_get_bytes(&fences->columns, &(ColumnKey){range, index}, sizeof(ColumnKey));
}
