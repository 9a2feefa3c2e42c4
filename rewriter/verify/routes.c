#include "rewriter/verify/routes.h"

#include "base/text.h"
#include "rewriter/verify/membership.h"
#include "rewriter/verify/tickets.h"
#include "sql/tree/infer.h"

static Debts of_query(Verifier *v, const Query *query, bool recursive);

// ---- Subqueries in expressions

typedef struct Collector {
    Verifier *v;
    Debts *debts;
    const Expr *negated; // the operand of the last NOT
} Collector;

static WalkStep add_subquery(Expr **place, void *data) {
    Collector *collector = data;
    Verifier *v = collector->v;
    const Expr *expr = *place;
    // Nothing leaves a verdict but its truth value.
    if (expr->label || tickets_flag(expr))
        return WALK_PAST;
    if (expr->kind == EXPR_NOT)
        collector->negated = tree_arg(expr, 0);
    if (!expr->query)
        return WALK_INTO;
    bool joins = expr->sublink == SUBLINK_SCALAR ||
                 (expr != collector->negated &&
                  (expr->sublink == SUBLINK_EXISTS || expr->sublink == SUBLINK_ANY));
    Debts inside = routes_of(v, expr->query);
    if (gates_is_probe(v, expr))
        return WALK_PAST;
    if (joins) {
        inside.released = false;
        debts_add(v, collector->debts, debts_when_picking(v, inside), MEETING_COPY);
    } else {
        debts_demand_checked(v, inside, "a subquery that needs a checkpoint");
    }
    walk_exprs(&(Walker){.expr = add_subquery, .data = data}, expr->args);
    return WALK_PAST;
}

void routes_add_subqueries(Verifier *v, Debts *debts, const Expr *expr) {
    Expr *root = (Expr *)expr;
    walk_expr(&(Walker){.expr = add_subquery, .data = &(Collector){v, debts, NULL}}, &root);
}

// ---- FROM

static Debts of_cte(Verifier *v, const Range *range) {
    const Cte *cte = range->cte;
    // A use that only repeats another has no mark of its own. It still owes for the scans inside.
    bool repeats = range->judged_elsewhere && text_equal(cte->materialized, "MATERIALIZED");
    Debts inside = of_query(v, cte->query, cte->recursive);
    return debts_through(v, debts_without_idle(v, inside, range->idle_sources),
                         repeats ? NULL : lineage_mark(v, range));
}

static Debts of_leaf(Verifier *v, const Range *range) {
    Debts debts = range->kind == RANGE_CTE ? of_cte(v, range) : debts_of_scan(v, range);
    if (range->kind == RANGE_QUERY)
        debts_add(v, &debts, routes_of(v, range->query), MEETING_JOIN);
    return range->picks_rows ? debts_when_picking(v, debts) : debts;
}

static void add_range(Verifier *v, const Range *range, Debts *debts) {
    VEC_EACH (const RangeCall, call, range->calls)
        routes_add_subqueries(v, debts, call->call);
    routes_add_subqueries(v, debts, range->sample);
    routes_add_subqueries(v, debts, range->repeatable);
    routes_add_subqueries(v, debts, range->on);
    if (range->kind != RANGE_JOIN) {
        debts_add(v, debts, of_leaf(v, range),
                  range->judged_elsewhere ? MEETING_COPY : MEETING_JOIN);
        return;
    }
    add_range(v, range->left, debts);
    // A LEFT JOIN ON false takes only the types of its right side.
    if (range->join != JOIN_LEFT || !verifier_is(range->on, EXPR_BOOL, "false"))
        add_range(v, range->right, debts);
}

Debts routes_of_from(Verifier *v, Vec from) {
    Debts debts = {0};
    VEC_EACH (const Range, range, from)
        add_range(v, range, &debts);
    return debts;
}

// ---- SELECT

// The rewriter's own windows and aggregates only count rows or carry witnesses. No catalog entry
// was looked up for them, and they have no position.
static bool is_clients(const Expr *call) {
    return !call->in_constraint && (call->function || call->position >= 0);
}

static bool is_window(const Expr *expr, const void *unused) {
    (void)unused;
    return expr->window && is_clients(expr);
}

typedef struct Grouping {
    Arena *arena;
    const Query *block;
} Grouping;

static WalkStep stop_at_collection(Expr **place, void *data) {
    const Grouping *grouping = data;
    const Expr *call = *place;
    bool collects = call->owner == grouping->block && is_clients(call) && call->function &&
                    infer_collects(grouping->arena, call);
    return collects ? WALK_STOP : WALK_INTO;
}

// An aggregate may stand in a subquery, and still range over this block's rows.
static bool has_collection(Verifier *v, const Query *block) {
    return walk_query_exprs(
        &(Walker){.expr = stop_at_collection, .data = &(Grouping){v->arena, block}},
        (Query *)block);
}

// Whether the range stands for a scalar subquery of the select list. That is joined after the
// checkpoint of a window, which does not see its rows.
static bool is_joined_later(const Range *range) {
    return range->kind == RANGE_QUERY && range->position < 0 && !range->alias && !range->view;
}

// Demands a checkpoint on the block's input. The witnesses go on, so what it paid is owed again.
static void check_input(Verifier *v, const Query *block, Debts *debts, const char *place) {
    Vec leaves = {0};
    Debts input = {0};
    tree_leaves(v->arena, block->from, &leaves);
    VEC_EACH (const Range, leaf, leaves) {
        if (leaf_at > 0 && !block->aggregated && is_joined_later(leaf))
            continue;
        debts_add(v, &input, of_leaf(v, leaf), MEETING_JOIN);
        if (leaf->query && leaves.items[0] == leaf)
            vec_extend(v->arena, &debts->open, routes_of(v, leaf->query).checked);
    }
    debts_demand_checked(v, input, place);
}

static Debts of_select(Verifier *v, const Query *block) {
    Debts debts = routes_of_from(v, block->from);
    bool windows = verifier_block_has(block, is_window, NULL);
    if (windows)
        check_input(v, block, &debts, "a window function");
    if (block->aggregated && has_collection(v, block))
        check_input(v, block, &debts, "an aggregate that collects values");
    walk_query_exprs(&(Walker){.expr = add_subquery, .data = &(Collector){v, &debts, NULL}},
                     (Query *)block);
    debts_compact(v, &debts);

    // WHERE comes before all of these, so a verdict there is not one on the block's own rows.
    if (windows || block->aggregated || block->distinct || block->distinct_on.count ||
        block->limit || block->offset) {
        Vec early = gates_of_block(v, block);
        VEC_EACH (const Gate, gate, early)
            debts.released |= gates_judges_output(gate);
        if (debts.released)
            verifier_fail(v, NULL, "rows are judged before they are merged or chosen");
        if (block->aggregated)
            debts = debts_pay(v, debts, gates_of_groups(v, block));
        debts.checked = (Vec){0};
        return debts;
    }
    debts = debts_pay(v, debts, gates_of_block(v, block));
    if (debts.checked.count && !block->fence && !membership_stop(v, block))
        verifier_fail(v, NULL, "a checkpoint has no fence around it");
    return debts;
}

// ---- Set operations

static Debts of_set(Verifier *v, const Query *query, bool recursive) {
    Debts debts = {0}, left = routes_of(v, query->left), right = routes_of(v, query->right);
    if (recursive) {
        debts_demand_checked(v, debts_pay(v, left, gates_of_term(v, query->left)), "a recursion");
        debts_demand_checked(v, debts_pay(v, right, gates_of_term(v, query->right)), "a recursion");
        return debts;
    }
    debts_add(v, &debts, left, MEETING_UNION);
    if (query->set == SET_EXCEPT)
        debts_demand_checked(v, right, "the right side of EXCEPT");
    else
        debts_add(v, &debts, right, MEETING_UNION);
    routes_add_subqueries(v, &debts, query->limit);
    routes_add_subqueries(v, &debts, query->offset);
    debts_compact(v, &debts);
    return debts;
}

static Debts of_query(Verifier *v, const Query *query, bool recursive) {
    Debts *kept = verifier_get(&v->routes, query);
    if (kept)
        return *kept;
    // A recursive CTE finds this empty entry, and indeed the rows of its last step owe nothing.
    verifier_put(v, &v->routes, query, kept = ARENA_NEW(v->arena, Debts));
    Debts debts = {0};
    if (tree_is_write(query)) {
        VEC_EACH (const Target, target, query->targets)
            routes_add_subqueries(v, &debts, target->expr);
    } else {
        debts = query->kind == QUERY_SET ? of_set(v, query, recursive) : of_select(v, query);
    }
    return *kept = debts;
}

Debts routes_of(Verifier *v, const Query *query) {
    return of_query(v, query, false);
}
