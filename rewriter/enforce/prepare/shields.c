#include "rewriter/enforce/prepare/shields.h"

#include "base/text.h"
#include "rewriter/enforce/common/layer.h"
#include "rewriter/enforce/prepare/leakproof.h"

enum {
    // Each shield repeats the verdicts, so a longer condition gets one shield as a whole.
    MOST_PARTS = 32
};

// ---- Routes

static bool same_route(const Route *a, const Route *b) {
    return a && b ? a->range == b->range && same_route(a->inner, b->inner) : a == b;
}

static void add_route(Arena *arena, Vec *routes, Range *range, const Route *inner) {
    const Route route = {range, inner};
    VEC_EACH (const Route, known, *routes)
        if (same_route(known, &route))
            return;
    vec_push(arena, routes, arena_copy(arena, &route, sizeof route));
}

static bool leads_to(Vec routes, const Range *scan) {
    VEC_EACH (const Route, route, routes)
        for (const Route *step = route; step; step = step->inner)
            if (step->range == scan)
                return true;
    return false;
}

// Whether one more column changes nothing else about the range, nor how it is planned. A view that
// is a source may be wrapped once more (scans.h), which would cut the route.
static bool can_pass_on(const Levels *levels, const Range *range) {
    const Query *query = tree_range_query(range);
    if (range->view && enforcer_has_slot(levels->e, range->view))
        return false;
    return query && query->kind == QUERY_SELECT && !query->aggregated && !query->distinct &&
           !query->fence && !query->exact_names && !range->one_column &&
           query->targets.count < TREE_MOST_COLUMNS / 2 && !layer_chooses_rows(query) &&
           !layer_has_window(query) && !layer_returns_sets(query) &&
           !(range->cte && range->cte->recursive) && !enforcer_map_get(&levels->whole, query);
}

static bool route_column(Levels *levels, const ShieldSource *source, const Query *block,
                         const Expr *column, Vec *routes) {
    Enforcer *e = levels->e;
    Range *range = column->range;
    if (source->hides(e, range)) {
        add_route(e->arena, routes, range, NULL);
        return range->kind == RANGE_TABLE && source->can_test(e, range);
    }
    const Query *query = tree_range_query(range);
    Vec reached = query ? reach_of(levels, block, column)->ranges : (Vec){0};
    Vec scans = {0}, inner = {0};
    VEC_EACH (const Range, scan, reached)
        if (source->hides(e, scan))
            vec_push(e->arena, &scans, scan);
    if (!query || scans.count == 0)
        return true;
    if (!can_pass_on(levels, range) || column->index < 0 || column->index >= query->targets.count ||
        !shields_find_routes(levels, source, query, tree_target(query, column->index)->expr,
                             &inner))
        return false;
    VEC_EACH (const Range, scan, scans)
        if (!leads_to(inner, scan))
            return false;
    VEC_EACH (const Route, route, inner)
        add_route(e->arena, routes, range, route);
    return true;
}

bool shields_find_routes(Levels *levels, const ShieldSource *source, const Query *block,
                         const Expr *condition, Vec *routes) {
    Vec columns = reach_columns(levels, block, condition);
    VEC_EACH (const Expr, column, columns)
        if (reach_gives_up(levels) || !route_column(levels, source, block, column, routes))
            return false;
    return true;
}

// ---- Estimates

// The share of rows that the planner expects to meet a condition when it has no statistics.
typedef enum Share {
    SHARE_FEW,
    SHARE_THIRD,
    SHARE_MOST,
} Share;

static Share opposite(Share share) {
    return share == SHARE_MOST ? SHARE_FEW : SHARE_MOST;
}

static Share share_of(const Expr *condition) {
    Share share = condition->kind == EXPR_AND ? SHARE_MOST : SHARE_FEW;
    switch (condition->kind) {
    case EXPR_AND:
    case EXPR_OR:
        VEC_EACH (const Expr, arg, condition->args) {
            Share own = share_of(arg);
            share = (own < share) == (condition->kind == EXPR_AND) ? own : share;
        }
        return share;
    case EXPR_NOT:
        share = share_of(tree_arg(condition, 0));
        return share == SHARE_THIRD ? share : opposite(share);
    case EXPR_OP:
    case EXPR_QUANTIFIED:
        if (text_among(condition->text, "< <= > >="))
            return SHARE_THIRD;
        return text_equal(condition->text, "<>") || condition->text[0] == '!' ? SHARE_MOST
                                                                              : SHARE_FEW;
    case EXPR_IN:
    case EXPR_BETWEEN:
        return condition->negated ? SHARE_MOST : SHARE_FEW;
    case EXPR_DISTINCT:
        return condition->negated ? SHARE_FEW : SHARE_MOST;
    case EXPR_IS:
        if (text_equal(condition->text, "NULL"))
            return SHARE_FEW;
        return text_equal(condition->text, "NOT NULL") ? SHARE_MOST : SHARE_THIRD;
    default:
        return SHARE_THIRD;
    }
}

// ---- The rewrite

typedef struct Builder {
    Enforcer *e;
    const ShieldSource *source;
    Map passed; // by a Query, and a range and column that it reads: the column that passes it on
} Builder;

// Whether the row of the route's scan is hidden: a column of its first range, or for the target of
// a write the test itself.
static Expr *hidden_column(Builder *builder, const Route *route) {
    Arena *arena = builder->e->arena;
    Query *query = tree_range_query(route->range);
    if (route->range->written)
        return make_is(arena, builder->source->visible(builder->e, route->range), "NOT TRUE");
    Expr *value = route->inner ? hidden_column(builder, route->inner) : NULL;
    const intptr_t key[] = {(intptr_t)query, value ? (intptr_t)value->range : 0,
                            value ? value->index : 0};
    const Expr *known = map_get_bytes(&builder->passed, key, sizeof key);
    if (known)
        return make_column(arena, route->range, known->index);
    if (!value)
        value =
            make_is(arena, builder->source->visible(builder->e, layer_range(query)), "NOT TRUE");
    Expr *column = make_column(arena, route->range, make_target(arena, query, value, NULL));
    *map_place(arena, &builder->passed, key, sizeof key) = column;
    return column;
}

static Expr *shielded(Builder *builder, Vec routes, Expr *condition) {
    Arena *arena = builder->e->arena;
    Share share = share_of(condition);
    Expr *hidden = NULL;
    VEC_EACH (const Route, route, routes)
        hidden = make_or(arena, hidden, hidden_column(builder, route));
    Expr *choice = make_expr(arena, EXPR_CASE,
                             VEC_OF(arena, hidden, make_integer(arena, 0), condition,
                                    make_integer(arena, 1), make_integer(arena, 0)));
    if (share != SHARE_FEW)
        return make_op(arena, choice, share == SHARE_THIRD ? ">" : "<>", make_integer(arena, 0));
    // The planner would put `= 1` after the other conditions, which may count on coming later:
    //     jsonb_typeof(doc) = 'array' AND jsonb_array_length(doc) > 0
    Expr *is_one = make_expr(arena, EXPR_DISTINCT, VEC_OF(arena, choice, make_integer(arena, 1)));
    is_one->negated = true;
    return is_one;
}

// Appends the places of the operands of nested ANDs and ORs.
static void find_parts(Arena *arena, Expr **place, Vec *parts) {
    Expr *expr = *place;
    if (expr->kind != EXPR_AND && expr->kind != EXPR_OR)
        vec_push(arena, parts, place);
    else
        for (int i = 0; i < expr->args.count; i++)
            find_parts(arena, (Expr **)&expr->args.items[i], parts);
}

// The leakproof parts of an OR stay outside, where the planner can take common ones out of it.
static void shield_parts(Builder *builder, const Shield *shield, Expr **place) {
    Arena *arena = builder->e->arena;
    Vec parts = {0}, risky = {0};
    find_parts(arena, place, &parts);
    VEC_EACH (Expr *, part, parts)
        if (!leakproof_condition(builder->e, *part))
            vec_push(arena, &risky, part);
    if (risky.count == 0 || risky.count == parts.count || risky.count > MOST_PARTS)
        risky = VEC_OF(arena, place);
    VEC_EACH (Expr *, part, risky)
        *part = shielded(builder, shield->routes, *part);
}

static Expr **place_of(Expr **clause, const Expr *condition) {
    Expr *expr = *clause;
    Expr **found = expr == condition ? clause : NULL;
    for (int i = 0; !found && expr->kind == EXPR_AND && i < expr->args.count; i++)
        found = place_of((Expr **)&expr->args.items[i], condition);
    return found;
}

// Inner blocks come first, since a trial may copy one.
void shields_apply(Enforcer *e, const ShieldSource *source, Vec shields) {
    Builder builder = {.e = e, .source = source};
    for (int i = shields.count - 1; i >= 0; i--) {
        const Shield *shield = shields.items[i];
        Expr **place = place_of(shield->clause, shield->condition);
        if (shield->trials.count == 0)
            shield_parts(&builder, shield, place);
        VEC_EACH (Expr, trial, shield->trials)
            *place = make_and(e->arena, leakproof_trial(e, trial), *place);
        VEC_EACH (Expr, trial, shield->trials)
            if (shield->top)
                *shield->top = make_and(e->arena, *shield->top, leakproof_trial(e, trial));
        VEC_EACH (const Expr, column, shield->not_null)
            *place = make_and(e->arena, make_is(e->arena, copy_expr(e->arena, column), "NOT NULL"),
                              *place);
    }
}
