#include "rewriter/enforce/cells/filters.h"

#include "base/text.h"
#include "rewriter/enforce/cells/joined.h"
#include "rewriter/enforce/cells/uses.h"
#include "rewriter/enforce/common/layer.h"
#include "rewriter/enforce/common/repeatable.h"
#include "rewriter/enforce/prepare/hide.h"
#include "sql/tree/infer.h"

// The built-in types whose comparisons treat equal values alike.
#define COMPARABLE "numeric float4 float8 interval text varchar bpchar"

typedef struct Filters {
    Cells *cells;
    Map readers;     // by Cte: a Vec of the Ranges that read it
    Map inherited;   // by Query: a Vec of conditions on its input, which its reader has
    Map handed_down; // the set of those conditions
    Vec blocks;      // of Query: all of the statement's
    Map done;        // the set of those whose conditions have been pushed
} Filters;

// ---- At a scan

typedef struct Keys {
    Cells *cells;
    const CellScan *scan;
    const Range *range; // whose columns stand for the keys
} Keys;

static const CellKey *key_at(const Keys *keys, const Expr *expr) {
    bool own = expr->kind == EXPR_COLUMN && expr->range == keys->range;
    return own ? scan_key(keys->scan->policy, expr->index) : NULL;
}

// Whether the condition is sure to have one result for all the rows of a cell.
static bool keeps_cells_whole(const Keys *keys, const Expr *expr) {
    const CellKey *key = key_at(keys, expr);
    if (key)
        return scan_key_is_exact(keys->cells->e, key);
    bool compares = expr->kind == EXPR_IN || expr->kind == EXPR_BETWEEN || expr->kind == EXPR_IS ||
                    (expr->kind == EXPR_OP && text_among(expr->text, "= <> < <= > >="));
    key = compares ? key_at(keys, tree_arg(expr, 0)) : NULL;
    bool with_constants = key && type_is(key->value->type, COMPARABLE), whole = true;
    VEC_EACH (const Expr, arg, expr->args) {
        with_constants &= arg_at == 0 || tree_is_constant(arg);
        whole &= keeps_cells_whole(keys, arg);
    }
    return whole || with_constants;
}

static Expr *key_value(const Expr *expr, void *data) {
    const Keys *keys = data;
    const CellKey *key = key_at(keys, expr);
    return key ? scan_key_value(keys->cells, keys->scan, key) : NULL;
}

// A table like the source in which the keys are stored, so that a condition is judged by itself,
// and not by what its keys are computed from.
static Range *stored_keys(Arena *arena, const Policy *policy) {
    Relation *relation = arena_copy(arena, scan_source(policy)->relation, sizeof *relation);
    relation->kind = RELATION_TABLE;
    relation->columns = vec_copy(arena, relation->columns);
    VEC_EACH (const CellKey, key, policy->keys) {
        int index = tree_find_column(relation, key->column);
        Column *column = arena_copy(arena, relation->columns.items[index], sizeof *column);
        if (key->value->kind != EXPR_COLUMN || key->value->index != index)
            *column = (Column){.name = column->name, .type = key->value->type};
        relation->columns.items[index] = column;
    }
    return make_table_range(arena, relation, NULL);
}

static bool reads_outer_row(const Expr *expr, const void *range) {
    return expr->kind == EXPR_COLUMN && expr->range != range;
}

static bool reads_index(const Expr *expr, const void *range) {
    return expr->range == range && layer_is_indexed(expr);
}

// With a condition that reads an outer row, the cells are counted again for each such row. That
// pays with an index, or if the scan is `repeated` for each such row in any case.
static void push_to_scan(Cells *cells, const CellScan *scan, const Expr *condition, bool repeated) {
    Enforcer *e = cells->e;
    Range *stored = stored_keys(e->arena, scan->policy);
    Keys keys = {cells, scan, stored};
    Copier renamer = {.arena = e->arena};
    copy_redirect(&renamer, scan->range, stored);
    Expr *copy = copy_expr_with(&renamer, condition);
    Vec admitted = {0};
    bool pays = !walk_any(copy, reads_outer_row, stored) ||
                (!e->portable && (repeated || walk_any(copy, reads_index, stored)));
    if (!pays || !keeps_cells_whole(&keys, copy) || !repeatable_expr(e, copy) ||
        !hide_admit(e, copy, &admitted))
        return;
    VEC_EACH (const Expr, conjunct, admitted) {
        Copier copier = {.arena = e->arena, .replace = key_value, .data = &keys};
        scan->groups->where =
            make_and(e->arena, scan->groups->where, copy_expr_with(&copier, conjunct));
    }
}

// ---- Through subqueries

static bool may_have_collation(const Expr *expr, const void *unused) {
    (void)unused;
    const Column *column = expr->kind == EXPR_COLUMN ? tree_column(expr->range, expr->index) : NULL;
    return expr->kind == EXPR_COLLATE ||
           (column && (column->collation || !column->type || column->type->base));
}

static bool compares_plainly(Cells *cells, const Expr *value);

static bool output_compares_plainly(Cells *cells, const Query *query, int index) {
    if (query->kind == QUERY_SET)
        return output_compares_plainly(cells, query->left, index) &&
               output_compares_plainly(cells, query->right, index);
    return query->kind == QUERY_SELECT && compares_plainly(cells, tree_target(query, index)->expr);
}

// Whether the value is a constant or comes from stored columns, and has no collation of its own.
static bool compares_plainly(Cells *cells, const Expr *value) {
    if (value->kind != EXPR_COLUMN || value->index < 0)
        return tree_is_constant(value);
    const Range *range = value->range;
    const CellScan *scan = scan_of(cells, range);
    if (scan) {
        const CellKey *key = scan_key(scan->policy, value->index);
        return key && !key->value->type->base && !walk_any(key->value, may_have_collation, NULL);
    }
    if (tree_range_query(range))
        return !(range->cte && range->cte->recursive) &&
               output_compares_plainly(cells, tree_range_query(range), value->index);
    return !may_have_collation(value, NULL);
}

typedef struct Descent {
    Cells *cells;
    const Range *range;
    const Query *block; // the range's query, or a side of its UNION ALL
    bool blocked;
} Descent;

// Reads a column of the subquery from the block's input, if it is a plain column there. A union may
// have given it another type or collation.
static Expr *input_column(const Expr *expr, void *data) {
    Descent *descent = data;
    Arena *arena = descent->cells->e->arena;
    if (expr->kind != EXPR_COLUMN || expr->range != descent->range)
        return NULL;
    const Expr *value = expr->index < 0 ? expr : tree_target(descent->block, expr->index)->expr;
    descent->blocked |= value->kind != EXPR_COLUMN || value->index < 0;
    if (descent->block != tree_range_query(descent->range))
        descent->blocked |= !type_same(infer_type(arena, expr), infer_type(arena, value)) ||
                            !compares_plainly(descent->cells, expr);
    return copy_expr(arena, descent->blocked ? expr : value);
}

// Where the block merges rows, they have equal keys. A condition that reaches the scan treats those
// alike.
static void push_to_query(Filters *filters, const Range *range, const Query *query,
                          const Expr *condition) {
    Enforcer *e = filters->cells->e;
    if (layer_chooses_rows(query) || layer_has_window(query) || layer_has_grouping_sets(query))
        return;
    if (query->kind == QUERY_SET && uses_keeps_rows(query)) {
        push_to_query(filters, range, query->left, condition);
        push_to_query(filters, range, query->right, condition);
    }
    if (query->kind != QUERY_SELECT)
        return;
    Descent descent = {filters->cells, range, query, false};
    Expr *copy = copy_expr_with(
        &(Copier){.arena = e->arena, .replace = input_column, .data = &descent}, condition);
    Vec *inherited = enforcer_map_get(&filters->inherited, query);
    if (!inherited)
        enforcer_map_put(e, &filters->inherited, query, inherited = ARENA_NEW(e->arena, Vec));
    if (descent.blocked)
        return;
    vec_push(e->arena, inherited, copy);
    enforcer_map_put(e, &filters->handed_down, copy, copy);
}

// ---- Within a block

static bool is_equality(const Expr *expr) {
    return expr->kind == EXPR_OP && expr->args.count == 2 && text_equal(expr->text, "=");
}

// Appends what the conditions say of `other` by an equality with a constant, restated for `own`:
//     c.cat = r.cat AND c.cat = 'Meal'   ->   r.cat = 'Meal'
static void restate(Arena *arena, Vec conditions, const Expr *other, const Expr *own, Vec *more) {
    VEC_EACH (const Expr, condition, conditions) {
        bool fits = is_equality(condition) || (condition->kind == EXPR_IN && !condition->negated);
        VEC_EACH (const Expr, arg, condition->args)
            fits = fits && (arg_at ? tree_is_constant(arg) || arg->kind == EXPR_PARAM
                                   : arg->kind == EXPR_COLUMN && tree_equal(arg, other));
        if (!fits)
            continue;
        Expr *copy = copy_expr(arena, condition);
        copy->args.items[0] = copy_expr(arena, own);
        vec_push(arena, more, copy);
    }
}

// The conditions, and those on the range that follow from them.
static Vec with_implied(Cells *cells, const Range *range, Vec conditions) {
    Arena *arena = cells->e->arena;
    Vec all = vec_copy(arena, conditions);
    VEC_EACH (const Expr, tie, conditions) {
        for (int side = 0; side < 2 && is_equality(tie); side++) {
            const Expr *own = tree_arg(tie, side), *other = tree_arg(tie, 1 - side);
            if (own->kind == EXPR_COLUMN && own->range == range && other->kind == EXPR_COLUMN &&
                other->range != range &&
                type_same(infer_type(arena, own), infer_type(arena, other)) &&
                compares_plainly(cells, other))
                restate(arena, conditions, other, own, &all);
        }
    }
    return all;
}

static bool is_aggregate(const Expr *expr, const void *unused) {
    (void)unused;
    return expr->owner || expr->window;
}

static void push_in_block(Filters *filters, const Query *query);

static void push_to_leaf(Filters *filters, const Query *block, Range *range, Vec conditions) {
    Arena *arena = filters->cells->e->arena;
    const CellScan *scan = scan_of(filters->cells, range);
    const Query *query = tree_range_query(range);
    const Vec *readers = range->cte ? enforcer_map_get(&filters->readers, range->cte) : NULL;
    if (!query || (range->cte && (range->cte->recursive || readers->count > 1)))
        return;
    Vec others = block->target ? VEC_OF(arena, block->target) : (Vec){0};
    tree_leaves(arena, block->from, &others);
    vec_remove(&others, vec_find(others, range));
    conditions = with_implied(filters->cells, range, conditions);
    VEC_EACH (const Expr, condition, conditions) {
        if (!walk_mentions(condition, VEC_OF(arena, range)) || walk_mentions(condition, others) ||
            walk_has_kind(condition, EXPR_SUBQUERY) || walk_any(condition, is_aggregate, NULL))
            continue;
        // The planner cannot turn such a block into a join, so it runs once for each outer row.
        bool repeated = block->aggregated || layer_chooses_rows(block) ||
                        enforcer_map_get(&filters->handed_down, condition);
        if (scan)
            push_to_scan(filters->cells, scan, condition, repeated);
        else if (!walk_any(condition, reads_outer_row, range) || (repeated && !range->cte))
            push_to_query(filters, range, query, condition);
    }
    if (scan)
        joined_push(filters->cells, scan, others, conditions);
    else
        push_in_block(filters, query);
}

// The conditions from above a join may go to a side that is never filled with NULLs, and those of
// its ON to a side that keeps no unmatched rows.
static void push_to_range(Filters *filters, const Query *block, Range *range, Vec conditions) {
    Arena *arena = filters->cells->e->arena;
    if (range->kind != RANGE_JOIN) {
        push_to_leaf(filters, block, range, conditions);
        return;
    }
    for (int side = 0; side < 2; side++) {
        JoinKind keeps = side == 0 ? JOIN_LEFT : JOIN_RIGHT;
        bool above = range->join == JOIN_INNER || range->join == keeps;
        Vec own = above ? vec_copy(arena, conditions) : (Vec){0};
        if (range->join != keeps && range->join != JOIN_FULL)
            tree_conjuncts(arena, range->on, &own);
        push_to_range(filters, block, side == 0 ? range->left : range->right, own);
    }
}

static void push_in_block(Filters *filters, const Query *query) {
    Enforcer *e = filters->cells->e;
    if (enforcer_map_get(&filters->done, query))
        return;
    enforcer_map_put(e, &filters->done, query, query);
    const Vec *inherited = enforcer_map_get(&filters->inherited, query);
    Vec conditions = inherited ? *inherited : (Vec){0};
    if (query->kind != QUERY_MERGE)
        tree_conjuncts(e->arena, query->where, &conditions);
    tree_conjuncts(e->arena, layer_has_grouping_sets(query) ? NULL : query->having, &conditions);
    VEC_EACH (Range, range, query->from)
        push_to_range(filters, query, range, conditions);
    if (query->kind == QUERY_SET) {
        push_in_block(filters, query->left);
        push_in_block(filters, query->right);
    }
}

static WalkStep note_range(Range **place, void *data) {
    Filters *filters = data;
    Enforcer *e = filters->cells->e;
    const Cte *cte = (*place)->cte;
    Vec *readers = cte ? enforcer_map_get(&filters->readers, cte) : NULL;
    if (cte && !readers)
        enforcer_map_put(e, &filters->readers, cte, readers = ARENA_NEW(e->arena, Vec));
    if (cte)
        vec_push(e->arena, readers, *place);
    return scan_skip(place, filters->cells);
}

static WalkStep note_block(Query *query, void *data) {
    Filters *filters = data;
    vec_push(filters->cells->e->arena, &filters->blocks, query);
    return WALK_INTO;
}

// A block comes before the subqueries in its FROM, but after its CTEs. So the first round leaves
// those to their readers.
void filters_push(Cells *cells, Query *statement) {
    Filters filters = {.cells = cells};
    Map of_ctes = {0};
    walk_query(&(Walker){NULL, note_range, note_block, &filters}, statement);
    VEC_EACH (const Query, block, filters.blocks)
        VEC_EACH (const Cte, cte, block->ctes)
            enforcer_map_put(cells->e, &of_ctes, cte->query, cte);
    VEC_EACH (const Query, block, filters.blocks)
        if (!enforcer_map_get(&of_ctes, block))
            push_in_block(&filters, block);
    VEC_EACH (const Query, block, filters.blocks)
        push_in_block(&filters, block);
}
