#include "rewriter/enforce/prepare/leakproof.h"

#include "base/text.h"
#include "rewriter/enforce/common/layer.h"
#include "sql/tree/infer.h"

#include <string.h>

// A check gives up after this many columns, and answers "not leakproof". Following columns that are
// built from each other through many subqueries could otherwise take exponential time.
enum {
    MOST_STEPS = 10000
};

typedef struct Check {
    Enforcer *e;
    int steps;
} Check;

static bool is_leakproof(Check *check, const Expr *expr);

static bool all_leakproof(Check *check, Vec exprs) {
    VEC_EACH (const Expr, expr, exprs)
        if (!is_leakproof(check, expr))
            return false;
    return true;
}

static bool is_leakproof_target(Check *check, const Query *query, int index) {
    if (query->kind == QUERY_SET)
        return is_leakproof_target(check, query->left, index) &&
               is_leakproof_target(check, query->right, index) &&
               infer_target_type(check->e->arena, query, index);
    VEC_EACH (const Expr, row, query->rows)
        if (!is_leakproof(check, tree_arg(row, index)))
            return false;
    return query->kind == QUERY_VALUES || is_leakproof(check, tree_target(query, index)->expr);
}

// A subquery's column is as leakproof as its expression, which the planner may put in its place.
static bool is_leakproof_column(Check *check, const Expr *column) {
    const Query *query = tree_range_query(column->range);
    if (column->index < 0 || check->steps++ > MOST_STEPS)
        return false;
    if (!query || tree_is_write(query) || (column->range->cte && column->range->cte->recursive))
        return true;
    return is_leakproof_target(check, query, column->index);
}

// Whether the value is the same for every row: a constant, a parameter, now(), or simple arithmetic
// on those. If that fails, it does so whatever the rows hold.
static bool is_fixed(const Expr *expr) {
    if (expr->kind <= EXPR_KEYWORD)
        return true;
    if (expr->kind == EXPR_CALL)
        return expr->args.count == 0 && text_equal(expr->text, "now");
    if (expr->kind == EXPR_CAST && tree_arg(expr, 0)->kind > EXPR_PARAM)
        return false;
    if (expr->kind != EXPR_CAST && expr->kind != EXPR_ARRAY &&
        !(expr->kind == EXPR_OP && text_among(expr->text, "+ -")))
        return false;
    VEC_EACH (const Expr, arg, expr->args)
        if (!is_fixed(arg))
            return false;
    return true;
}

// Whether comparing the operands cannot fail. It can where numeric must be converted to a float,
// for arrays and composites, and for types that are not built in, other than enums and strings.
static bool compares_safely(Check *check, const Expr *expr) {
    bool exact = false, inexact = false;
    VEC_EACH (const Expr, arg, expr->args) {
        const Type *type = type_base(infer_type(check->e->arena, arg));
        if (is_fixed(arg)) {
            inexact |= type_is(type, "float4 float8");
            continue;
        }
        if (!type || type->array || type->category == 'C' || !is_leakproof(check, arg))
            return false;
        exact |= type_is(type, "numeric");
        inexact |= type_is(type, "float4 float8");
        if (!text_equal(type->schema, "pg_catalog") && type->category != 'E' &&
            type->category != 'S')
            return false;
    }
    return !(exact && inexact);
}

// Whether a LIKE pattern is a constant without a backslash. LIKE fails on a pattern that ends in
// its escape character, but only once a value has matched that far. The literal is pinned so that
// the cache cannot swap in another pattern.
static bool is_safe_pattern(const Expr *pattern) {
    if (pattern->literal)
        pattern->literal->pinned = true;
    return pattern->kind == EXPR_STRING && !strchr(pattern->text, '\\');
}

static bool is_leakproof(Check *check, const Expr *expr) {
    if (is_fixed(expr) || expr->owner || expr->window)
        return true;
    switch (expr->kind) {
    case EXPR_COLUMN:
        return is_leakproof_column(check, expr);
    case EXPR_AND:
    case EXPR_OR:
    case EXPR_NOT:
    case EXPR_IS:
        return all_leakproof(check, expr->args);
    case EXPR_OP:
        if (text_among(expr->text, "~~ !~~") && expr->args.count == 2)
            return is_safe_pattern(tree_arg(expr, 1)) && compares_safely(check, expr);
        __attribute__((fallthrough));
    case EXPR_QUANTIFIED:
        return text_among(expr->text, "= <> < <= > >=") && compares_safely(check, expr);
    case EXPR_IN:
    case EXPR_BETWEEN:
    case EXPR_DISTINCT:
        return compares_safely(check, expr);
    default:
        return false;
    }
}

bool leakproof_condition(Enforcer *e, const Expr *condition) {
    return is_leakproof(&(Check){.e = e}, condition);
}

typedef struct Outside {
    Enforcer *e;
    Vec ranges;
} Outside;

// Stops at an expression that reads an outer column and could fail.
static WalkStep stop_at_risk(Expr **place, void *data) {
    const Outside *outside = data;
    const Expr *expr = *place;
    if (expr->query || expr->owner || expr->kind == EXPR_COLUMN || expr->kind == EXPR_AND ||
        expr->kind == EXPR_OR || expr->kind == EXPR_NOT)
        return WALK_INTO;
    // A comparison of plain values counts as safe, even where their types are not known.
    bool compares = expr->kind == EXPR_OP && text_among(expr->text, "= <> < <= > >=");
    if (compares || leakproof_condition(outside->e, expr))
        return WALK_INTO;
    return walk_mentions(expr, outside->ranges) ? WALK_STOP : WALK_PAST;
}

static WalkStep stop_at_risky_query(Query *query, void *e) {
    Outside outside = {.e = e};
    Vec columns = layer_outer_columns(e, query);
    VEC_EACH (const Expr, column, columns)
        vec_push_unique(outside.e->arena, &outside.ranges, column->range);
    return walk_query(&(Walker){.expr = stop_at_risk, .data = &outside}, query) ? WALK_STOP
                                                                                : WALK_PAST;
}

bool leakproof_risks_outer_value(Enforcer *e, const Expr *expr) {
    Expr *root = (Expr *)expr;
    return walk_expr(&(Walker){.query = stop_at_risky_query, .data = e}, &root);
}

// ---- What the other conditions depend on

typedef struct Search {
    Enforcer *e;
    Fences fences;
    Map visited;
} Search;

static WalkStep fence_inputs(Expr **place, void *data);

static void fence_target(Search *search, Query *query, int index) {
    const Walker walker = {.expr = fence_inputs, .data = search};
    const void *key[] = {query, index < 0 ? NULL : query->targets.items + index};
    void **visited = map_place(search->e->arena, &search->visited, key, sizeof key);
    if (*visited || index >= query->targets.count)
        return;
    *visited = query;
    if (query->kind == QUERY_SET) {
        fence_target(search, query->left, index);
        fence_target(search, query->right, index);
    } else if (index < 0 || query->kind == QUERY_VALUES) {
        walk_query_exprs(&walker, query);
    } else {
        walk_expr(&walker, &tree_target(query, index)->expr);
    }
}

// Marks each range that an expression reads as needing a fence, following columns into subqueries.
// It skips aggregates, whose input has been filtered by the time they see it.
static WalkStep fence_inputs(Expr **place, void *data) {
    Search *search = data;
    const Expr *expr = *place;
    search->fences.all |= expr->function && expr->function->volatile_;
    if (expr->kind != EXPR_COLUMN)
        return expr->owner && !expr->query ? WALK_PAST : WALK_INTO;
    enforcer_map_put(search->e, &search->fences.ranges, expr->range, expr->range);
    if (tree_range_query(expr->range))
        fence_target(search, tree_range_query(expr->range), expr->index);
    return WALK_PAST;
}

// Whether a condition at the top of WHERE is `x IN (an uncorrelated query)` with a leakproof
// comparison. The planner makes that a plain join, so it needs no fence.
static bool is_plain_semijoin(Enforcer *e, const Expr *conjunct) {
    if (conjunct->kind != EXPR_SUBQUERY || conjunct->sublink != SUBLINK_ANY ||
        conjunct->query->targets.count != 1 || layer_outer_columns(e, conjunct->query).count)
        return false;
    Range *range = make_query_range(e->arena, conjunct->query, NULL);
    return leakproof_condition(e, make_op(e->arena, tree_arg(conjunct, 0), conjunct->text,
                                          make_column(e->arena, range, 0)));
}

static void inspect(Search *search, Expr *condition, bool is_where) {
    Vec conjuncts = {0};
    tree_conjuncts(search->e->arena, condition, &conjuncts);
    VEC_EACH (Expr, conjunct, conjuncts)
        if (!leakproof_condition(search->e, conjunct) &&
            !(is_where && is_plain_semijoin(search->e, conjunct)))
            walk_expr(&(Walker){.expr = fence_inputs, .data = search}, &conjunct);
}

static WalkStep inspect_join(Range **place, void *data) {
    inspect(data, (*place)->on, false);
    return WALK_INTO;
}

static WalkStep inspect_block(Query *query, void *data) {
    inspect(data, query->where, true);
    inspect(data, query->having, false);
    return WALK_INTO;
}

// The planner may move the comparison of an IN into its subquery, so the subquery's columns count
// as conditions too.
static WalkStep inspect_subquery(Expr **place, void *data) {
    Search *search = data;
    const Expr *expr = *place;
    for (int i = 0; expr->query && expr->args.count && i < expr->query->targets.count; i++)
        if (!is_leakproof_target(&(Check){.e = search->e}, expr->query, i))
            fence_target(search, expr->query, i);
    return WALK_INTO;
}

Fences leakproof_find_fences(Enforcer *e, const Query *statement) {
    Search search = {.e = e};
    walk_query(&(Walker){inspect_subquery, inspect_join, inspect_block, &search},
               (Query *)statement);
    return search.fences;
}

bool leakproof_needs_fence(const Fences *fences, const Range *range) {
    return fences->all || enforcer_map_get(&fences->ranges, range);
}
