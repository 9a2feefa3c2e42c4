#include "rewriter/enforce/normalise/sublink.h"

#include "rewriter/enforce/common/layer.h"
#include "rewriter/enforce/common/repeatable.h"
#include "rewriter/enforce/normalise/checkpoint.h"
#include "rewriter/enforce/normalise/full_join.h"
#include "rewriter/enforce/normalise/normalise.h" // recursion
#include "rewriter/enforce/normalise/pending.h"
#include "rewriter/enforce/normalise/semijoin.h"
#include "rewriter/enforce/prepare/leakproof.h"
#include "rewriter/enforce/provenance/flow.h"

// ---- Scalar subqueries

// Whether the query cannot have more than one row: it aggregates without GROUP BY, or has no FROM.
static bool is_whole_aggregate(const Query *query) {
    return query->kind == QUERY_SELECT && (query->aggregated || query->from.count == 0) &&
           query->group.count == 0 && !layer_returns_sets(query);
}

// Returns one row of the query, with the number of its rows as one more column. A join would not
// fail on several rows as a scalar subquery does, so the caller tests that number:
//     SELECT a, count(*) OVER () FROM (query) LIMIT 1
static Query *first_row_counted(Enforcer *e, Query *query, int width) {
    Query *counted = layer_wrap(e, query, width);
    Expr *count = make_call(e->arena, "count", (Vec){0});
    count->star = true;
    if (e->portable) {
        VEC_EACH (Target, target, counted->targets)
            target->expr = make_aggregate(e->arena, counted, "min", target->expr);
        count->owner = counted;
        counted->order = (Vec){0};
    } else {
        count->window = ARENA_NEW(e->arena, Window);
        counted->limit = make_integer(e->arena, 1);
    }
    make_target(e->arena, counted, count, NULL);
    return counted;
}

Vec sublink_row(Enforcer *e, const Site *site, Query *query) {
    int width = query->targets.count;
    bool at_most_one = is_whole_aggregate(query) || layer_has_limit_one(query);
    bool exactly_one = is_whole_aggregate(query) && !layer_chooses_rows(query) && !query->having &&
                       (query->aggregated || !query->where);
    query = normalise_query(e, query);
    Range *range =
        make_query_range(e->arena, at_most_one ? query : first_row_counted(e, query, width), NULL);
    site_attach(e, site, range, NULL, at_most_one ? exactly_one : e->portable);
    Vec values = {0};
    for (int i = 0; i < width; i++) {
        Expr *value = make_column(e->arena, range, i);
        vec_push(e->arena, &values,
                 at_most_one ? value
                             : stop_if_several(e, make_column(e->arena, range, width), value));
    }
    return values;
}

// ---- Walking expressions

typedef struct Visit {
    Enforcer *e;
    const Site *site; // NULL where subqueries cannot become joins
    bool negated;
    bool settles; // the caller takes the witnesses from a copy
} Visit;

// Normalises a subquery where it stands, and marks it so that it is not pending any more.
static void settle(Enforcer *e, Expr *sublink) {
    sublink->query = normalise_query(e, sublink->query);
    sublink->from_policy = true;
}

static void make_checkpoint(const Visit *visit, Expr **place) {
    Enforcer *e = visit->e;
    Expr *expr = *place;
    Construct construct =
        visit->negated || expr->sublink == SUBLINK_ALL ? CONSTRUCT_NEGATION : CONSTRUCT_SUBQUERY;
    if (enforcer_count_scans(e, expr->query, NULL) == 0)
        return;
    Expr *joined = visit->site ? semijoin_checkpoint(e, visit->site, expr, construct) : NULL;
    if (joined) {
        *place = joined;
        return;
    }
    bool collects = expr->sublink == SUBLINK_ARRAY && !is_whole_aggregate(expr->query) &&
                    !layer_has_limit_one(expr->query);
    Query *query = normalise_query(e, expr->query);
    if (collects)
        checkpoint_refuse_mixing(e, query, "ARRAY(...)");
    expr->query = checkpoint_guard(e, query, construct);
    expr->from_policy = true;
}

static WalkStep visit_value(Expr **place, void *data);

static bool is_tied_to_its_place(const Expr *expr, const void *unused) {
    (void)unused;
    return expr->window || expr->owner;
}

// Normalises an expression that is evaluated only where `guard` is true, as under CASE or FILTER.
// As a join, its subquery would run for the other rows too. If it could fail on their values, the
// join gets a copy of the guard as its shield.
static void visit_guarded(const Visit *visit, const Expr *guard, Expr **place) {
    Enforcer *e = visit->e;
    Site site = *visit->site;
    Visit inner = {.e = e, .site = &site};
    if (leakproof_risks_outer_value(e, *place) && !walk_any(guard, is_tied_to_its_place, NULL) &&
        repeatable_expr(e, guard))
        site.shield =
            site.shield ? make_case(e->arena, (Expr *)site.shield, (Expr *)guard, NULL) : guard;
    walk_expr(&(Walker){.expr = visit_value, .data = &inner}, place);
}

// Normalises the operands of a CASE, each with a guard that is true for the rows that reach it:
//     CASE WHEN p THEN x WHEN q THEN y END
//     the guard of y:  CASE WHEN p THEN false WHEN q THEN true ELSE false END
static void visit_case(const Visit *visit, Expr *expr) {
    Arena *arena = visit->e->arena;
    for (int i = 0; i < expr->args.count; i++) {
        Expr **place = (Expr **)&expr->args.items[i];
        if (i <= expr->simple) {
            sublink_value(visit->e, visit->site, place);
        } else if (pending_within(visit->e, *place)) {
            Expr *guard = make_expr(arena, EXPR_CASE, (Vec){0});
            bool is_result = (i - expr->simple) % 2 == 1;
            guard->simple = expr->simple;
            for (int k = 0; k <= i - !is_result; k++)
                vec_push(arena, &guard->args,
                         (k - expr->simple) % 2 == 1 ? make_bool(arena, k == i)
                                                     : tree_arg(expr, k));
            vec_push(arena, &guard->args, make_bool(arena, !is_result));
            visit_guarded(visit, guard, place);
        }
    }
}

// A frame's offsets, and the direct arguments of an ordered-set aggregate, may not read a column
// of the block. Their subqueries cannot be joined to it, so they become checkpoints. Returns a
// node with the call's other children.
static Expr without_fixed_parts(Enforcer *e, Expr *call) {
    Expr rest = *call;
    for (int i = 0; call->within_group && i < call->args.count; i++)
        sublink_checkpoints(e, (Expr **)&call->args.items[i]);
    if (call->within_group)
        rest.args = (Vec){0};
    if (call->window) {
        sublink_checkpoints(e, &call->window->start_offset);
        sublink_checkpoints(e, &call->window->end_offset);
        rest.window = ARENA_NEW(e->arena, Window);
        *rest.window = (Window){.partition = call->window->partition, .order = call->window->order};
    }
    return rest;
}

static void visit_children(Visit *visit, Expr *expr);

// Under DISTINCT, each key of an aggregate's ORDER BY must stay equal to one of its arguments. So
// only the arguments are joined, and then copied. Returns false if some key is no argument.
static bool visit_distinct(Visit *visit, Expr *call) {
    Arena *arena = visit->e->arena;
    Vec order = call->order;
    int *twins = ARENA_ARRAY(arena, int, order.count);
    VEC_EACH (const Expr, sort, order) {
        int *twin = &twins[sort_at];
        while (*twin < call->args.count && !tree_equal(tree_arg(call, *twin), tree_arg(sort, 0)))
            ++*twin;
        if (*twin == call->args.count)
            return false;
    }
    call->order = (Vec){0};
    visit_children(visit, call);
    call->order = order;
    VEC_EACH (Expr, sort, order)
        sort->args.items[0] = copy_expr(arena, tree_arg(call, twins[sort_at]));
    return true;
}

static void visit_children(Visit *visit, Expr *expr) {
    if (expr->distinct && expr->order.count && pending_within(visit->e, expr) &&
        visit_distinct(visit, expr))
        return;
    bool guards = visit->site && !visit->e->portable;
    if (guards && expr->kind == EXPR_CASE) {
        visit_case(visit, expr);
        return;
    }
    const Walker walker = {.expr = visit_value, .data = visit};
    Expr rest = without_fixed_parts(visit->e, expr);
    if (!guards || !expr->filter) {
        walk_expr_children(&walker, &rest);
        expr->filter = rest.filter;
        return;
    }
    sublink_value(visit->e, visit->site, &expr->filter);
    for (int i = 0; i < rest.args.count; i++)
        visit_guarded(visit, expr->filter, (Expr **)&rest.args.items[i]);
    walk_expr_children(&walker, &(Expr){.order = rest.order, .window = rest.window});
}

static WalkStep visit_value(Expr **place, void *data) {
    const Visit *visit = data;
    Enforcer *e = visit->e;
    Expr *expr = *place;
    Visit inner = {e, visit->site, expr->kind == EXPR_NOT, visit->settles};
    if (!expr->query) {
        visit_children(&inner, expr);
        return WALK_PAST;
    }
    walk_exprs(&(Walker){.expr = visit_value, .data = &inner}, expr->args);
    if (!pending_is_subquery(e, expr))
        return WALK_PAST;
    if (expr->sublink == SUBLINK_SCALAR && visit->settles) {
        settle(e, expr);
        return WALK_PAST;
    }
    if (expr->sublink != SUBLINK_SCALAR || !visit->site) {
        make_checkpoint(visit, place);
        return WALK_PAST;
    }
    Vec values = sublink_row(e, visit->site, expr->query);
    *place = values.count == 1 ? values.items[0] : make_expr(e->arena, EXPR_ROW, values);
    return WALK_PAST;
}

void sublink_value(Enforcer *e, const Site *site, Expr **place) {
    walk_expr(&(Walker){.expr = visit_value, .data = &(Visit){.e = e, .site = site}}, place);
}

void sublink_checkpoints(Enforcer *e, Expr **place) {
    sublink_value(e, NULL, place);
}

// Normalises the CASE WHEN <visible> THEN <condition> that HIDE made. The subqueries of the
// condition must not run for hidden rows when they become joins.
static void shielded_condition(Enforcer *e, const Site *site, Expr *shield) {
    Site inner = *site;
    inner.shield = tree_arg(shield, 0);
    sublink_condition(e, &inner, (Expr **)&shield->args.items[1]);
}

void sublink_condition(Enforcer *e, const Site *site, Expr **place) {
    Expr *expr = *place;
    if (!expr)
        return;
    if (expr->kind == EXPR_AND || expr->kind == EXPR_OR) {
        for (int i = 0; i < expr->args.count; i++)
            sublink_condition(e, site, (Expr **)&expr->args.items[i]);
    } else if (expr->ordered_and) {
        shielded_condition(e, site, expr);
    } else if (pending_is_semijoin(expr) && pending_is_subquery(e, expr)) {
        for (int i = 0; i < expr->args.count; i++)
            sublink_value(e, site, (Expr **)&expr->args.items[i]);
        *place = semijoin_attach(e, site, expr);
    } else {
        Site own = *site;
        own.looks_up = !e->portable && expr->kind == EXPR_OP && expr->args.count == 2 &&
                       (layer_is_indexed(tree_arg(expr, 0)) || layer_is_indexed(tree_arg(expr, 1)));
        sublink_value(e, &own, place);
    }
}

void sublink_settle_value(Enforcer *e, Expr **place) {
    walk_expr(&(Walker){.expr = visit_value, .data = &(Visit){.e = e, .settles = true}}, place);
}

void sublink_settle_condition(Enforcer *e, Expr **place) {
    Expr *expr = *place;
    if (expr && (expr->kind == EXPR_AND || expr->kind == EXPR_OR || expr->ordered_and)) {
        for (int i = 0; i < expr->args.count; i++)
            sublink_settle_condition(e, (Expr **)&expr->args.items[i]);
        return;
    }
    if (expr && pending_is_semijoin(expr) && pending_is_subquery(e, expr))
        settle(e, expr);
    sublink_settle_value(e, place);
}

// ---- FROM

// Adds a column to one side of a join that is true where the side is present, and else NULL.
static Expr *mark_presence(Enforcer *e, Range **side) {
    Range *marker = layer_one_row(e);
    *side = make_join(e->arena, JOIN_INNER, *side, marker, NULL);
    return make_column(e->arena, marker, 0);
}

// Normalises the ON of a full join for an engine that may evaluate a CTE at each use, and so cannot
// number rows as full_join.h does. The subquery stays in ON, and a copy that is joined afterwards
// gives its witnesses to the rows that found a partner.
static void full_join_with_copy(Enforcer *e, Query *block, Range **place) {
    Range *join = *place;
    if (!repeatable_expr(e, join->on))
        error_refuse(e->error, "Move the subquery out of ON.",
                     "a subquery in the ON of a FULL JOIN is evaluated twice, and this one could "
                     "give other rows");
    Expr *again = copy_expr(e->arena, join->on);
    sublink_settle_condition(e, &join->on);
    Query *witnesses = make_select(e->arena, NULL);
    Expr *matched =
        make_and(e->arena, mark_presence(e, &join->left), mark_presence(e, &join->right));
    witnesses->where = again;
    make_target(e->arena, witnesses, make_bool(e->arena, true), NULL);
    site_attach(e, &(Site){.block = block, .side = place},
                make_query_range(e->arena, normalise_query(e, witnesses), NULL), matched, false);
}

// Normalises the ON of a join. Subqueries are joined to the side that may be missing, so that only
// the rows which found a partner get their witnesses.
static void join_condition(Enforcer *e, Query *block, Range **place) {
    Range *join = *place;
    if (join->join == JOIN_FULL) {
        if (e->portable)
            full_join_with_copy(e, block, place);
        else
            full_join_normalise(e, block, place);
        return;
    }
    if (join->join == JOIN_RIGHT)
        *join = *make_join(e->arena, JOIN_LEFT, join->right, join->left, join->on);
    sublink_condition(e, &(Site){.block = block, .side = &join->right}, &join->on);
}

// Joins the subqueries in the arguments of a function in FROM ahead of the function:
//     FROM f((SELECT max(a) FROM r))   ->   FROM (SELECT max(a) m FROM r) s CROSS JOIN f(s.m)
static void function_arguments(Enforcer *e, Query *block, Range **place) {
    Range *function = *place, *before = NULL;
    VEC_EACH (RangeCall, call, function->calls) {
        if (!pending_within(e, call->call))
            continue;
        before = before ? before : layer_one_row(e);
        sublink_value(e, &(Site){.block = block, .side = &before}, &call->call);
        if (call->call->kind == EXPR_COLUMN)
            call->call = make_form(e->arena, "COALESCE", VEC_OF(e->arena, call->call));
    }
    if (before)
        *place = make_join(e->arena, JOIN_INNER, before, function, NULL);
}

void sublink_from_item(Enforcer *e, Query *block, Range **place) {
    Range *range = *place;
    if (range->kind == RANGE_JOIN) {
        sublink_from_item(e, block, &range->left);
        sublink_from_item(e, block, &range->right);
        if (pending_within(e, range->on))
            join_condition(e, block, place);
    } else if (range->kind == RANGE_FUNCTION) {
        function_arguments(e, block, place);
    } else if (range->kind == RANGE_QUERY) {
        range->query = normalise_query(e, range->query);
    } else if (range->kind == RANGE_CTE) {
        normalise_cte(e, range->cte);
    }
    sublink_checkpoints(e, &range->sample);
    sublink_checkpoints(e, &range->repeatable);
}
