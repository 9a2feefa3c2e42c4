#include "rewriter/enforce/recount/reread.h"

#include "base/text.h"
#include "rewriter/enforce/common/grouping.h"
#include "rewriter/enforce/common/layer.h"
#include "rewriter/enforce/common/repeatable.h"

// ---- The input

typedef struct Read {
    Enforcer *e;
    Map ctes; // the set of those that a range reads
} Read;

static WalkStep materialise_if_shared(Range **place, void *data) {
    Read *read = data;
    Cte *cte = (*place)->cte;
    if (!cte || cte->recursive || cte->materialized)
        return WALK_INTO;
    if (enforcer_map_get(&read->ctes, cte))
        cte->materialized = "MATERIALIZED";
    enforcer_map_put(read->e, &read->ctes, cte, cte);
    return WALK_INTO;
}

void reread_mark_shared_ctes(Enforcer *e, Query *statement) {
    walk_query(&(Walker){.range = materialise_if_shared, .data = &(Read){.e = e}}, statement);
}

typedef struct Borrowed {
    Enforcer *e;
    Map seen;
    Vec ctes; // those from outside, each after all that it uses
} Borrowed;

static WalkStep note_own_ctes(Query *query, void *data) {
    Borrowed *borrowed = data;
    VEC_EACH (const Cte, cte, query->ctes)
        enforcer_map_put(borrowed->e, &borrowed->seen, cte, cte);
    return WALK_INTO;
}

static WalkStep borrow_cte(Range **place, void *data) {
    Borrowed *borrowed = data;
    const Cte *cte = (*place)->cte;
    if (cte && cte->recursive)
        return WALK_STOP;
    if (!cte || enforcer_map_get(&borrowed->seen, cte))
        return WALK_INTO;
    enforcer_map_put(borrowed->e, &borrowed->seen, cte, cte);
    if (walk_query(&(Walker){NULL, borrow_cte, note_own_ctes, data}, cte->query))
        return WALK_STOP;
    vec_push(borrowed->e->arena, &borrowed->ctes, cte);
    return WALK_INTO;
}

// Puts the CTEs that the query uses ahead of its own. Returns whether it then stands alone.
static bool add_borrowed_ctes(Enforcer *e, Query *query) {
    Borrowed borrowed = {.e = e};
    if (walk_query(&(Walker){NULL, borrow_cte, note_own_ctes, &borrowed}, query))
        return false;
    vec_extend(e->arena, &borrowed.ctes, query->ctes);
    query->ctes = borrowed.ctes;
    return layer_outer_columns(e, query).count == 0;
}

bool reread_stands_alone(Enforcer *e, const Query *query) {
    Query whole = *query;
    return add_borrowed_ctes(e, &whole);
}

// The result shares its parts with the grouping.
static Query *input_of(Enforcer *e, const Query *grouping, Vec columns) {
    Query *input = make_select(e->arena, NULL);
    input->from = grouping->from;
    input->where = grouping->where;
    VEC_EACH (Expr, column, columns)
        make_target(e->arena, input, column, NULL);
    return add_borrowed_ctes(e, input) ? input : NULL;
}

static bool is_checkpoint(const Expr *expr, const void *unused) {
    (void)unused;
    return expr->label && expr->label->checkpoint;
}

// A checkpoint may hold a copy of its own, so nested ones would double the text at each level.
static bool can_read_again(Enforcer *e, const Query *grouping) {
    const Query *input = input_of(e, grouping, grouping->group);
    return input && !walk_query_any(input, is_checkpoint, NULL) && repeatable_query(e, input);
}

// The fence keeps the caller's conditions on the keys from rows that WHERE or a join leaves out.
Query *reread_input(Enforcer *e, const Query *grouping, Vec columns) {
    Query *copy = copy_query(e->arena, input_of(e, grouping, columns));
    copy->fence = true;
    return copy;
}

// ---- Whether the first time reads less

static bool is_aggregate(const Expr *expr, const void *unused) {
    (void)unused;
    return expr->owner;
}

// Whether it is a column of the subquery `range` that is not computed by an aggregate.
static bool is_key_of(const Expr *expr, const void *range) {
    if (expr->kind != EXPR_COLUMN || expr->range != range)
        return false;
    while (expr->kind == EXPR_COLUMN && expr->index >= 0) {
        const Query *query = tree_range_query(expr->range);
        if (!query || query->kind != QUERY_SELECT || expr->index >= query->targets.count)
            break;
        expr = tree_target(query, expr->index)->expr;
    }
    return !walk_any(expr, is_aggregate, NULL);
}

static void add_join_conditions(Arena *arena, const Range *range, Vec *conditions) {
    if (range->kind != RANGE_JOIN)
        return;
    tree_conjuncts(arena, range->on, conditions);
    add_join_conditions(arena, range->left, conditions);
    add_join_conditions(arena, range->right, conditions);
}

// If the condition is `a = b`, and `column` is one of the two, returns the other.
static const Expr *equated_with(const Expr *condition, const Expr *column) {
    if (condition->kind != EXPR_OP || condition->args.count != 2 ||
        !text_equal(condition->text, "=") || column->kind != EXPR_COLUMN)
        return NULL;
    for (int i = 0; i < 2; i++)
        if (tree_equal(tree_arg(condition, i), column))
            return tree_arg(condition, 1 - i);
    return NULL;
}

// Whether one of the conditions equates the column with a value that reads none of `leaves`.
static bool is_pinned(const Expr *column, Vec conditions, Vec leaves) {
    VEC_EACH (const Expr, condition, conditions) {
        const Expr *value = equated_with(condition, column);
        if (value && !walk_mentions(value, leaves))
            return true;
    }
    return false;
}

// Whether the planner may move a condition of the block into its subquery `range`. It does so with
// `g.k < 5`, and with `g.k = t.k AND t.k = 5`.
static bool filters_keys(Enforcer *e, const Query *block, const Range *range) {
    Vec conditions = {0}, leaves = {0};
    tree_conjuncts(e->arena, block->where, &conditions);
    VEC_EACH (const Range, item, block->from)
        add_join_conditions(e->arena, item, &conditions);
    tree_leaves(e->arena, block->from, &leaves);
    Vec others = vec_copy(e->arena, leaves);
    if (vec_has(others, range))
        vec_remove(&others, vec_find(others, range));
    VEC_EACH (const Expr, condition, conditions) {
        bool keeps_most = condition->kind == EXPR_IS && text_equal(condition->text, "NOT NULL");
        if (keeps_most || !walk_any(condition, is_key_of, range))
            continue;
        if (!walk_mentions(condition, others))
            return true;
        VEC_EACH (const Expr, side, condition->args)
            if (walk_mentions(side, others) && is_pinned(side, conditions, leaves))
                return true;
    }
    return false;
}

// Whether the block groups one table, by no column that starts a unique key. An index on such a
// column says nothing about the size of the groups, and the table is cheap to read again.
static bool groups_table_loosely(const Query *grouping) {
    const Range *table = grouping->from.count == 1 ? grouping->from.items[0] : NULL;
    while (table && table->query && table->query->from.count == 1 && !table->query->aggregated)
        table = table->query->from.items[0];
    if (!table || table->kind != RANGE_TABLE)
        return false;
    VEC_EACH (const Expr, column, grouping->group) {
        const Expr *key = column;
        while (key->kind == EXPR_COLUMN && key->index >= 0 && key->range->query &&
               key->range->query->kind == QUERY_SELECT)
            key = tree_target(key->range->query, key->index)->expr;
        VEC_EACH (const Key, unique, table->relation->keys)
            if (key->kind == EXPR_COLUMN && key->range == table && key->index >= 0 &&
                unique->columns.items[0] == tree_column(table, key->index))
                return false;
    }
    return true;
}

// The first time may read only a part of the input: if a condition on the keys is moved into the
// grouping, or if an index yields the groups in order until a LIMIT is met.
Flow *reread_find_grouping(Enforcer *e, const Query *block, Flow *flow, Slots *slots) {
    bool filtered = false, limited = false;
    while (flow->kind == FLOW_PRODUCT || flow->kind == FLOW_SUBQUERY) {
        if (flow->kind == FLOW_SUBQUERY) {
            const Query *inner = tree_range_query(flow->range);
            filtered = !inner->fence && (filtered || filters_keys(e, block, flow->range));
            limited |= layer_chooses_rows(inner);
            block = inner;
        }
        int child = flow->slots[slots->of[0]].child;
        *slots = flow_project(e, flow, child, *slots);
        flow = flow_child(flow, child);
    }
    if (flow->kind != FLOW_MERGE || flow->filter || layer_has_grouping_sets(flow->query))
        return NULL;
    const Query *grouping = flow->query;
    *slots = flow_project(e, flow, 0, *slots);
    bool costly =
        (filtered && grouping->group.count) ||
        (grouping_has_small_groups(e, grouping) && (limited || !groups_table_loosely(grouping)));
    return !costly && flow_is_flat(flow_child(flow, 0), *slots) && can_read_again(e, grouping)
               ? flow
               : NULL;
}
