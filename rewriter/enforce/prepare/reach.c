#include "rewriter/enforce/prepare/reach.h"

#include "rewriter/enforce/common/layer.h"

enum {
    MOST_STEPS = 200000
};

bool reach_gives_up(Levels *levels) {
    return levels->steps++ > MOST_STEPS;
}

// ---- Levels

const Expr *reach_sublink(const Expr *condition) {
    while (condition->kind == EXPR_NOT)
        condition = tree_arg(condition, 0);
    bool joins = condition->sublink == SUBLINK_EXISTS || condition->sublink == SUBLINK_ANY;
    return condition->query && joins ? condition : NULL;
}

static void join_level(Levels *levels, const void *member, const Query *block) {
    if (member)
        enforcer_map_put(levels->e, &levels->first, member,
                         enforcer_map_get(&levels->first, block));
}

static void note_outer_block(Levels *levels, const Query *query);

// A subquery that groups is planned by itself.
static void note_outer_range(Levels *levels, const Range *range) {
    const Query *query = tree_range_query(range);
    enforcer_map_put(levels->e, &levels->outer_joined, range, range);
    if (query && !query->aggregated && !query->distinct)
        note_outer_block(levels, query);
}

static void note_outer_block(Levels *levels, const Query *query) {
    Vec leaves = {0};
    if (enforcer_map_get(&levels->outer_joined, query))
        return;
    enforcer_map_put(levels->e, &levels->outer_joined, query, query);
    tree_leaves(levels->e->arena, query->from, &leaves);
    VEC_EACH (const Range, leaf, leaves)
        note_outer_range(levels, leaf);
}

static void note_condition(Levels *levels, const Query *block, Expr *condition) {
    Vec conjuncts = {0};
    tree_conjuncts(levels->e->arena, condition, &conjuncts);
    VEC_EACH (const Expr, conjunct, conjuncts)
        if (reach_sublink(conjunct)) {
            join_level(levels, reach_sublink(conjunct)->query, block);
            levels->has_outer_join |= conjunct->kind == EXPR_NOT;
            if (conjunct->kind == EXPR_NOT)
                note_outer_block(levels, reach_sublink(conjunct)->query);
        }
}

static void note_range(Levels *levels, const Query *block, const Range *range, bool nullable) {
    if (range->kind == RANGE_JOIN) {
        note_range(levels, block, range->left, nullable || range->join >= JOIN_RIGHT);
        note_range(levels, block, range->right,
                   nullable || range->join == JOIN_LEFT || range->join == JOIN_FULL);
        note_condition(levels, block, range->on);
        return;
    }
    join_level(levels, range, block);
    join_level(levels, range->query, block);
    levels->has_outer_join |= nullable || range->lateral;
    if (nullable) {
        enforcer_map_put(levels->e, &levels->nullable, range, range);
        note_outer_range(levels, range);
    }
}

static WalkStep note_block(Query *block, void *data) {
    Levels *levels = data;
    if (!enforcer_map_get(&levels->first, block))
        enforcer_map_put(levels->e, &levels->first, block, block);
    VEC_EACH (const Range, range, block->from)
        note_range(levels, block, range,
                   block->kind == QUERY_MERGE || layer_has_grouping_sets(block));
    VEC_EACH (const Cte, cte, block->ctes)
        join_level(levels, cte->query, block);
    join_level(levels, block->target, block);
    join_level(levels, block->source, block);
    join_level(levels, block->left, block);
    join_level(levels, block->right, block);
    note_condition(levels, block, block->where);
    return WALK_INTO;
}

static WalkStep note_whole_row(Expr **place, void *data) {
    Levels *levels = data;
    const Expr *expr = *place;
    if (expr->kind == EXPR_COLUMN && expr->index < 0 && tree_range_query(expr->range))
        enforcer_map_put(levels->e, &levels->whole, tree_range_query(expr->range), expr);
    return WALK_INTO;
}

Levels reach_levels(Enforcer *e, const Query *statement, bool apart) {
    Levels levels = {.e = e, .apart = apart};
    walk_query(&(Walker){.expr = note_whole_row, .query = note_block, .data = &levels},
               (Query *)statement);
    return levels;
}

// ---- The columns of one expression

typedef struct Reading {
    Levels *levels;
    const Query *block;
    Vec grouped; // of Range: those whose rows the aggregates around the node range over
    Vec columns;
} Reading;

static bool is_of_other_level(const Reading *reading, const Range *range) {
    const Map *first = &reading->levels->first;
    const Query *level = enforcer_map_get(first, range);
    return reading->levels->apart && reading->block && level &&
           level != enforcer_map_get(first, reading->block);
}

static void read_column(Reading *reading, const Expr *column) {
    if (!vec_has(reading->grouped, column->range) && !is_of_other_level(reading, column->range))
        vec_push(reading->levels->e->arena, &reading->columns, column);
}

// Whether it is an aggregate of a plain column of a table in its own block.
static bool aggregates_stored_column(const Expr *expr) {
    return expr->args.count == 1 && !expr->filter && !expr->order.count &&
           tree_arg(expr, 0)->kind == EXPR_COLUMN && tree_arg(expr, 0)->range->kind == RANGE_TABLE;
}

// The rows of an aggregate's own block have been filtered by the time it sees them.
static WalkStep read_expr(Expr **place, void *data) {
    Reading *reading = data;
    Enforcer *e = reading->levels->e;
    const Walker walker = {.expr = read_expr, .data = data};
    Expr *expr = *place;
    if (expr->kind == EXPR_COLUMN)
        read_column(reading, expr);
    if (expr->owner && (reading->levels->apart || aggregates_stored_column(expr))) {
        int around = reading->grouped.count;
        tree_leaves(e->arena, expr->owner->from, &reading->grouped);
        walk_expr_children(&walker, expr);
        reading->grouped.count = around;
        return WALK_PAST;
    }
    if (!expr->query || !reading->levels->apart || !reading->block)
        return WALK_INTO;
    Vec outer = layer_outer_columns(e, expr->query);
    VEC_EACH (const Expr, column, outer)
        read_column(reading, column);
    walk_exprs(&walker, expr->args);
    return WALK_PAST;
}

Vec reach_columns(Levels *levels, const Query *block, const Expr *expr) {
    Reading reading = {.levels = levels, .block = block};
    Expr *root = (Expr *)expr;
    walk_expr(&(Walker){.expr = read_expr, .data = &reading}, &root);
    return reading.columns;
}

// ---- Through subqueries

typedef struct Trace {
    Levels *levels;
    Reach *reach;
    Map columns, ranges; // the sets of what `reach` lists
    Map opened;          // the set of Queries all of whose ranges it lists
} Trace;

// Whether the range may be a single row without a table. The planner removes such a range. Under
// an outer join, it then evaluates its columns at the scan of a neighbour.
static bool may_vanish(Levels *levels, const Range *range) {
    const Query *query = tree_range_query(range);
    if (reach_gives_up(levels) || range->kind == RANGE_TABLE ||
        (range->cte && range->cte->recursive))
        return false;
    if (range->kind == RANGE_JOIN)
        return may_vanish(levels, range->left) && may_vanish(levels, range->right);
    VEC_EACH (const RangeCall, item, range->calls)
        if (!item->call->function || !item->call->function->returns_set)
            return true;
    if (!query || query->kind == QUERY_SET || tree_is_write(query) || query->rows.count > 1)
        return false;
    VEC_EACH (const Range, item, query->from)
        if (!may_vanish(levels, item))
            return false;
    return true;
}

static bool is_in_from(Arena *arena, const Query *block, const Range *range) {
    Vec leaves = {0};
    tree_leaves(arena, block->from, &leaves);
    return range == block->target || vec_has(leaves, range);
}

// Whether the planner may compute a subquery's column where it has read the subquery's tables,
// although the column's expression mentions none of them. It does so under an outer join:
//     LEFT JOIN (SELECT (SELECT k FROM o) AS x FROM r) s ON true WHERE x > 0
static bool is_computed_in_place(Levels *levels, const Expr *column) {
    const Query *query = tree_range_query(column->range);
    if (!query || query->kind != QUERY_SELECT || query->aggregated || reach_gives_up(levels))
        return false;
    if (column->index < 0 || column->index >= query->targets.count)
        return true;
    const Expr *expr = tree_target(query, column->index)->expr;
    return expr->kind != EXPR_COLUMN || !is_in_from(levels->e->arena, query, expr->range) ||
           is_computed_in_place(levels, expr);
}

static void add_range(Trace *trace, const Range *range) {
    if (enforcer_map_get(&trace->ranges, range))
        return;
    enforcer_map_put(trace->levels->e, &trace->ranges, range, range);
    vec_push(trace->levels->e->arena, &trace->reach->ranges, range);
}

static void add_ranges_of(Trace *trace, const Query *query) {
    Vec leaves = {0};
    if (!query || enforcer_map_get(&trace->opened, query) || reach_gives_up(trace->levels))
        return;
    enforcer_map_put(trace->levels->e, &trace->opened, query, query);
    tree_leaves(trace->levels->e->arena, query->from, &leaves);
    VEC_EACH (const Range, leaf, leaves) {
        add_range(trace, leaf);
        add_ranges_of(trace, tree_range_query(leaf));
    }
    add_ranges_of(trace, query->left);
    add_ranges_of(trace, query->right);
}

static void trace_expr(Trace *trace, const Query *block, const Expr *expr);

// An index below 0 stands for all the query's columns.
static void trace_target(Trace *trace, const Query *query, int index, bool on_all_levels) {
    const Query *block = on_all_levels ? NULL : query;
    if (reach_gives_up(trace->levels) || index >= query->targets.count)
        return;
    if (query->kind == QUERY_SET) {
        trace_target(trace, query->left, index, on_all_levels);
        trace_target(trace, query->right, index, on_all_levels);
        return;
    }
    VEC_EACH (const Expr, row, query->rows)
        trace_expr(trace, block, row);
    if (index >= 0)
        trace_expr(trace, block, tree_target(query, index)->expr);
    for (int i = 0; index < 0 && i < query->targets.count; i++)
        trace_expr(trace, block, tree_target(query, i)->expr);
}

static void trace_column(Trace *trace, const Query *block, const Expr *column) {
    Levels *levels = trace->levels;
    Arena *arena = levels->e->arena;
    const Range *range = column->range;
    const intptr_t key[] = {(intptr_t)range, column->index};
    void **seen = map_place(arena, &trace->columns, key, sizeof key);
    trace->reach->outer |= !block || !is_in_from(arena, block, range);
    if (*seen)
        return;
    *seen = (void *)column;
    vec_push(arena, &trace->reach->columns, column);
    add_range(trace, range);
    // A view that was not expanded may tie any of its columns to any other.
    if (range->kind == RANGE_TABLE && range->relation->kind == RELATION_VIEW)
        vec_push(arena, &trace->reach->columns,
                 make_column(arena, column->range, COLUMN_WHOLE_ROW));
    trace->reach->floats |= (levels->has_outer_join || !levels->apart) && may_vanish(levels, range);
    if (enforcer_map_get(&levels->nullable, range) && is_computed_in_place(levels, column))
        add_ranges_of(trace, tree_range_query(range));
    if (tree_range_query(range))
        trace_target(trace, tree_range_query(range), column->index, !block);
}

static void trace_expr(Trace *trace, const Query *block, const Expr *expr) {
    Vec columns = reach_columns(trace->levels, block, expr);
    trace->reach->floats |= walk_is_volatile(expr);
    VEC_EACH (const Expr, column, columns)
        trace_column(trace, block, column);
}

Reach *reach_of(Levels *levels, const Query *block, const Expr *expr) {
    Trace trace = {.levels = levels, .reach = ARENA_NEW(levels->e->arena, Reach)};
    trace_expr(&trace, block, expr);
    return trace.reach;
}
