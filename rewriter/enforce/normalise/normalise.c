#include "rewriter/enforce/normalise/normalise.h"

#include "base/text.h"
#include "rewriter/enforce/aggregate/partial_push.h"
#include "rewriter/enforce/common/grouping.h"
#include "rewriter/enforce/common/layer.h"
#include "rewriter/enforce/normalise/antijoin.h"
#include "rewriter/enforce/normalise/checkpoint.h"
#include "rewriter/enforce/normalise/paging.h"
#include "rewriter/enforce/normalise/pending.h"
#include "rewriter/enforce/normalise/prefilter.h"
#include "rewriter/enforce/normalise/setop.h"
#include "rewriter/enforce/normalise/sublink.h"
#include "rewriter/enforce/provenance/flow.h"
#include "sql/tree/infer.h"

// ---- WITH

static Query *guard_term(Enforcer *e, const Cte *cte, Query *term) {
    term = normalise_query(e, term);
    return cte->search ? checkpoint_guard_in_place(e, term, CONSTRUCT_RECURSION)
                       : checkpoint_guard(e, term, CONSTRUCT_RECURSION);
}

// Puts a checkpoint on both terms of a recursive CTE. No witnesses leave such a CTE.
static void guard_terms(Enforcer *e, const Cte *cte) {
    Query *query = cte->query;
    normalise_ctes(e, query);
    query->left = guard_term(e, cte, query->left);
    query->right = guard_term(e, cte, query->right);
}

void normalise_cte(Enforcer *e, Cte *cte) {
    if (enforcer_map_get(&e->normalised, cte))
        return;
    enforcer_map_put(e, &e->normalised, cte, cte);
    if (cte->recursive)
        flow_set(e, cte->query, flow_product(e, (Vec){0}));
    bool in_update_where = e->in_update_where;
    e->in_update_where = false;
    if (tree_is_write(cte->query))
        e->enforce_write_cte(e, cte);
    else if (!cte->recursive)
        cte->query = normalise_query(e, cte->query);
    else if (enforcer_count_scans(e, cte->query, NULL))
        guard_terms(e, cte);
    e->in_update_where = in_update_where;
    flow_of(e, cte->query);
}

void normalise_ctes(Enforcer *e, const Query *query) {
    Vec ctes = vec_copy(e->arena, query->ctes);
    VEC_EACH (Cte, cte, ctes)
        normalise_cte(e, cte);
}

// ---- VALUES

// Turns VALUES into a SELECT, since VALUES has no FROM to join its subqueries to. CASE finds a
// column's type as VALUES does, and each subquery is joined to its own row alone:
//     VALUES (1), ((SELECT a FROM r))
//     SELECT CASE WHEN n = 0 THEN 1 ELSE s.a END
//     FROM (VALUES (0), (1)) v(n) LEFT JOIN (SELECT a FROM r) s ON n = 1
static Query *select_by_row_number(Enforcer *e, Query *values) {
    Arena *arena = e->arena;
    Query *numbers = make_query(arena, QUERY_VALUES);
    Range *range = make_query_range(arena, numbers, NULL);
    Query *select = make_select(arena, range);
    make_target(arena, numbers, NULL, "n");
    VEC_EACH (const Target, target, values->targets)
        make_target(arena, select, make_expr(arena, EXPR_CASE, (Vec){0}), target->name);
    VEC_EACH (Expr, row, values->rows) {
        vec_push(arena, &numbers->rows,
                 make_expr(arena, EXPR_ROW, VEC_OF(arena, make_integer(arena, row_at))));
        Site site = {
            .block = select,
            .when = make_op(arena, make_column(arena, range, 0), "=", make_integer(arena, row_at))};
        VEC_EACH (Expr, value, row->args) {
            Vec *arms = &tree_target(select, value_at)->expr->args;
            sublink_value(e, &site, &value);
            if (row_at + 1 < values->rows.count)
                vec_push(arena, arms, copy_expr(arena, site.when));
            vec_push(arena, arms, value);
        }
    }
    return select;
}

Query *normalise_single_row(Query *values) {
    const Expr *row = values->rows.items[0];
    VEC_EACH (Target, target, values->targets)
        target->expr = tree_arg(row, target_at);
    values->kind = QUERY_SELECT;
    values->rows = (Vec){0};
    return values;
}

static Query *normalise_values(Enforcer *e, Query *values) {
    Query *select = select_by_row_number(e, values);
    select->ctes = values->ctes;
    select->recursive = values->recursive;
    select->limit = values->limit;
    select->offset = values->offset;
    return select;
}

// ---- SELECT

typedef struct Within {
    Enforcer *e;
    Query *block;
    bool windows; // else aggregates
} Within;

// Whether the node is an aggregate of the block that hands on its input values, as array_agg does.
static bool collects_rows_of(const Expr *expr, const void *data) {
    const Within *within = data;
    if (expr->kind != EXPR_CALL || expr->owner != within->block)
        return false;
    return expr->function ? infer_collects(within->e->arena, expr)
                          : !text_among(expr->text, "count sum avg min max bool_and bool_or");
}

// Joins the subqueries in the arguments of aggregates, or of window calls. They are evaluated for
// each input row, so they are joined before the grouping or the window.
static WalkStep join_subqueries_within(Expr **place, void *data) {
    const Within *within = data;
    if (!(within->windows ? (*place)->window != NULL : (*place)->owner == within->block))
        return (*place)->query && within->windows ? WALK_PAST : WALK_INTO;
    sublink_value(within->e, &(Site){.block = within->block}, place);
    return WALK_PAST;
}

// Moves the block's FROM and WHERE into a subquery, and puts a checkpoint on that.
static void check_input(Enforcer *e, Query *query, Construct construct) {
    if (flow_from(e, query->from)->count == 0)
        return;
    Range *input = layer_push_down_from(e, query);
    input->query = checkpoint_guard(e, input->query, construct);
}

// Joins the subqueries in GROUP BY. A key that is repeated in the select list is joined once, since
// it has one set of slots, and the backend must still see the two as equal.
static void join_key_subqueries(Enforcer *e, Query *query, Vec keys) {
    VEC_EACH (Expr, key, keys) {
        if (key->kind == EXPR_GROUPING_SET) {
            join_key_subqueries(e, query, key->args);
            continue;
        }
        if (!pending_within(e, key))
            continue;
        Vec twins = {0};
        VEC_EACH (Target, target, query->targets)
            if (tree_equal(target->expr, key))
                vec_push(e->arena, &twins, target);
        sublink_value(e, &(Site){.block = query}, (Expr **)&keys.items[key_at]);
        VEC_EACH (Target, twin, twins)
            twin->expr = copy_expr(e->arena, keys.items[key_at]);
    }
}

// The planner turns a subquery that is a conjunct of WHERE into a join of its own choice. This
// keeps that possible.
static void keep_joins(Enforcer *e, Query *query) {
    Vec conjuncts = {0};
    tree_conjuncts(e->arena, query->where, &conjuncts);
    VEC_EACH (Expr, conjunct, conjuncts) {
        antijoin_checkpoint(e, conjunct);
        query->where = make_and(e->arena, query->where, prefilter_of(e, query, conjunct));
    }
}

static void normalise_input(Enforcer *e, Query *query) {
    keep_joins(e, query);
    for (int i = 0, count = query->from.count; i < count; i++)
        sublink_from_item(e, query, (Range **)&query->from.items[i]);
    sublink_condition(e, &(Site){.block = query}, &query->where);
}

static bool is_owned_by(const Expr *expr, const void *query) {
    return expr->owner == query && expr->kind == EXPR_CALL;
}

// PostgreSQL allows GROUP BY in a block that reads a recursive CTE from within, but no aggregate,
// and annotations are aggregates. So the CTE is read one block further down.
static void leave_recursion(Enforcer *e, Query *query) {
    if (layer_reads_recursion(e, query) && !walk_query_any(query, is_owned_by, query))
        layer_push_down_from(e, query);
}

static void normalise_grouping(Enforcer *e, Query *query) {
    normalise_input(e, query);
    join_key_subqueries(e, query, query->group);
    walk_query_exprs(&(Walker){.expr = join_subqueries_within, .data = &(Within){e, query, false}},
                     query);
    leave_recursion(e, query);
    if (walk_query_any(query, collects_rows_of, &(Within){e, query, false}))
        check_input(e, query, CONSTRUCT_COLLECTION);
    if (e->input->options.strategy == STRATEGY_PARTIAL_PUSH && flow_from(e, query->from)->count)
        e->partial_pushed |= partial_push_split(e, query);
}

typedef struct Direct {
    Enforcer *e;
    Query *groups;
    Vec leaves, places; // of Range, and of Expr *
} Direct;

static bool is_of_groups(const Expr *expr, const void *data) {
    const Direct *direct = data;
    return expr->owner == direct->groups ||
           (expr->kind == EXPR_COLUMN && vec_has(direct->leaves, expr->range));
}

static WalkStep note_direct_arguments(Expr **place, void *data) {
    Direct *direct = data;
    const Expr *call = *place;
    if (call->owner != direct->groups || !call->within_group)
        return call->query ? WALK_PAST : WALK_INTO;
    VEC_EACH (const Expr, arg, call->args)
        if (pending_within(direct->e, arg) && !walk_any(arg, is_of_groups, direct))
            vec_push(direct->e->arena, &direct->places, &call->args.items[arg_at]);
    return WALK_PAST;
}

// The places of the direct arguments of ordered-set aggregates that have a pending subquery, and
// are the same for all groups.
static Vec direct_arguments(Enforcer *e, Query *groups) {
    Direct direct = {.e = e, .groups = groups};
    tree_leaves(e->arena, groups->from, &direct.leaves);
    if (!e->portable)
        walk_query_exprs(&(Walker){.expr = note_direct_arguments, .data = &direct}, groups);
    return direct.places;
}

// Joins the subqueries of those arguments ahead of `groups`, which is the only range of `query`:
//     SELECT percentile_cont((SELECT p FROM r)) WITHIN GROUP (ORDER BY a) FROM t
//     SELECT q.v FROM (SELECT p FROM r) s,
//                     LATERAL (SELECT percentile_cont(s.p) WITHIN GROUP (ORDER BY a) v FROM t) q
static void join_direct_arguments(Enforcer *e, Query *query, Range *groups) {
    Vec places = direct_arguments(e, groups->query);
    if (places.count == 0)
        return;
    Range *before = layer_one_row(e);
    VEC_EACH (Expr *, place, places)
        sublink_value(e, &(Site){.block = query, .side = &before}, place);
    groups->lateral = true;
    query->from = VEC_OF(e->arena, make_join(e->arena, JOIN_INNER, before, groups, NULL));
}

// Whether a window or a pending subquery is evaluated on the groups. The grouping then needs a
// block of its own, so that joins and checkpoints can go above it.
static bool works_after_grouping(Enforcer *e, Query *query) {
    VEC_EACH (const Expr, key, query->group)
        if (pending_within(e, key))
            return true;
    return layer_has_window(query) || grouping_walk_after(e, query, pending_stop_walk, e) ||
           direct_arguments(e, query).count > 0;
}

static bool is_window_of_client(const Expr *expr, const void *unused) {
    (void)unused;
    return expr->window && expr->function && !expr->in_constraint;
}

// An observer meets the windows that enforce a cap, and those show the client nothing.
static bool needs_window_checkpoint(const Enforcer *e, const Query *query) {
    return layer_has_window(query) &&
           (!e->input->observer.is_rewritten || walk_query_any(query, is_window_of_client, NULL));
}

static void normalise_output(Enforcer *e, Query *query) {
    const Site site = {.block = query};
    paging_limit_first(e, query);
    if (needs_window_checkpoint(e, query)) {
        walk_query_exprs(
            &(Walker){.expr = join_subqueries_within, .data = &(Within){e, query, true}}, query);
        check_input(e, query, CONSTRUCT_WINDOW);
    }
    VEC_EACH (Target, target, query->targets)
        sublink_value(e, &site, &target->expr);
    // DISTINCT ON must stay equal to the first keys of ORDER BY, so a key that is in both is joined
    // once and copied.
    VEC_EACH (Expr, sort, query->order) {
        int twin = -1;
        VEC_EACH (const Expr, key, query->distinct_on)
            twin = tree_equal(key, tree_arg(sort, 0)) ? key_at : twin;
        sublink_value(e, &site, (Expr **)&sort->args.items[0]);
        if (twin >= 0)
            query->distinct_on.items[twin] = copy_expr(e->arena, tree_arg(sort, 0));
    }
    for (int i = 0; i < query->distinct_on.count; i++)
        sublink_value(e, &site, (Expr **)&query->distinct_on.items[i]);
}

static Query *normalise_select(Enforcer *e, Query *query) {
    if (query->distinct) {
        query->distinct = false;
        Query *grouped = setop_distinct(e, query);
        layer_range(grouped)->query = normalise_select(e, query);
        return grouped;
    }
    if (query->aggregated && !works_after_grouping(e, query)) {
        normalise_grouping(e, query);
        return query;
    }
    if (query->aggregated) {
        Range *groups = grouping_split(e, query);
        join_direct_arguments(e, query, groups);
        normalise_grouping(e, groups->query);
        sublink_condition(e, &(Site){.block = query}, &query->where);
    } else {
        normalise_input(e, query);
    }
    normalise_output(e, query);
    return query;
}

Query *normalise_query(Enforcer *e, Query *query) {
    normalise_ctes(e, query);
    if (enforcer_failed(e) || !enforcer_needs_witnesses(e, query)) {
        flow_set(e, query, flow_product(e, (Vec){0}));
        return query;
    }
    sublink_checkpoints(e, &query->limit);
    sublink_checkpoints(e, &query->offset);
    if (query->kind == QUERY_SET)
        return setop_normalise(e, query);
    if (query->kind == QUERY_VALUES && query->rows.count > 1)
        return normalise_values(e, query);
    return normalise_select(e, query->kind == QUERY_VALUES ? normalise_single_row(query) : query);
}
