// Walks trees. A field that is added to a node and holds other nodes must be added here, and in
// copy.c and equal.c. One that holds a text, a type or a list must be added in keep.c.
#include "sql/tree/walk.h"

bool walk_exprs(const Walker *walker, Vec exprs) {
    for (int i = 0; i < exprs.count; i++)
        if (walk_expr(walker, (Expr **)&exprs.items[i]))
            return true;
    return false;
}

static bool walk_window(const Walker *walker, Window *window) {
    return window &&
           (walk_exprs(walker, window->partition) || walk_exprs(walker, window->order) ||
            walk_expr(walker, &window->start_offset) || walk_expr(walker, &window->end_offset));
}

bool walk_expr_children(const Walker *walker, Expr *expr) {
    return walk_exprs(walker, expr->args) || walk_exprs(walker, expr->order) ||
           walk_expr(walker, &expr->filter) || walk_window(walker, expr->window) ||
           walk_query(walker, expr->query);
}

bool walk_expr(const Walker *walker, Expr **place) {
    if (!*place)
        return false;
    quota_spend(2);
    WalkStep step = walker->expr ? walker->expr(place, walker->data) : WALK_INTO;
    return step == WALK_INTO ? walk_expr_children(walker, *place) : step == WALK_STOP;
}

bool walk_range(const Walker *walker, Range **place) {
    if (!*place)
        return false;
    quota_spend(2);
    WalkStep step = walker->range ? walker->range(place, walker->data) : WALK_INTO;
    if (step != WALK_INTO)
        return step == WALK_STOP;
    Range *range = *place;
    VEC_EACH (RangeCall, call, range->calls)
        if (walk_expr(walker, &call->call))
            return true;
    return walk_expr(walker, &range->sample) || walk_expr(walker, &range->repeatable) ||
           walk_query(walker, range->query) || walk_range(walker, &range->left) ||
           walk_range(walker, &range->right) || walk_expr(walker, &range->on);
}

static bool walk_action(const Walker *walker, Action *action) {
    VEC_EACH (Assignment, assignment, action->assignments) {
        VEC_EACH (Place, place, assignment->places)
            if (walk_expr(walker, &place->path))
                return true;
        if (walk_expr(walker, &assignment->value))
            return true;
    }
    return walk_expr(walker, &action->condition);
}

static bool walk_conflict(const Walker *walker, Conflict *conflict) {
    return conflict && (walk_exprs(walker, conflict->keys) || walk_expr(walker, &conflict->where) ||
                        walk_action(walker, &conflict->action));
}

bool walk_query_exprs(const Walker *walker, Query *query) {
    VEC_EACH (Target, target, query->targets)
        if (walk_expr(walker, &target->expr))
            return true;
    VEC_EACH (Window, window, query->windows)
        if (walk_window(walker, window))
            return true;
    VEC_EACH (Action, action, query->actions)
        if (walk_action(walker, action))
            return true;
    return walk_expr(walker, &query->where) || walk_exprs(walker, query->group) ||
           walk_expr(walker, &query->having) || walk_exprs(walker, query->distinct_on) ||
           walk_exprs(walker, query->order) || walk_expr(walker, &query->limit) ||
           walk_expr(walker, &query->offset) || walk_exprs(walker, query->rows) ||
           walk_conflict(walker, query->conflict);
}

bool walk_query_children(const Walker *walker, Query *query) {
    VEC_EACH (Cte, cte, query->ctes)
        if (walk_query(walker, cte->query) || walk_expr(walker, &cte->search))
            return true;
    if (walk_range(walker, &query->target))
        return true;
    for (int i = 0; i < query->from.count; i++)
        if (walk_range(walker, (Range **)&query->from.items[i]))
            return true;
    return walk_query(walker, query->left) || walk_query(walker, query->right) ||
           walk_query(walker, query->source) || walk_query_exprs(walker, query);
}

bool walk_query(const Walker *walker, Query *query) {
    if (!query)
        return false;
    quota_spend(4);
    WalkStep step = walker->query ? walker->query(query, walker->data) : WALK_INTO;
    return step == WALK_INTO ? walk_query_children(walker, query) : step == WALK_STOP;
}

typedef struct Search {
    WalkTest *test;
    const void *data;
} Search;

static WalkStep stop_if_found(Expr **place, void *data) {
    const Search *search = data;
    return search->test(*place, search->data) ? WALK_STOP : WALK_INTO;
}

bool walk_any(const Expr *expr, WalkTest *test, const void *data) {
    Expr *root = (Expr *)expr;
    return walk_expr(&(Walker){.expr = stop_if_found, .data = &(Search){test, data}}, &root);
}

bool walk_query_any(const Query *query, WalkTest *test, const void *data) {
    return walk_query(&(Walker){.expr = stop_if_found, .data = &(Search){test, data}},
                      (Query *)query);
}

static bool has_kind(const Expr *expr, const void *kind) {
    return expr->kind == *(const ExprKind *)kind;
}

bool walk_has_kind(const Expr *expr, ExprKind kind) {
    return walk_any(expr, has_kind, &kind);
}

static bool is_column_of(const Expr *expr, const void *ranges) {
    return expr->kind == EXPR_COLUMN && vec_has(*(const Vec *)ranges, expr->range);
}

bool walk_mentions(const Expr *expr, Vec ranges) {
    return walk_any(expr, is_column_of, &ranges);
}

static bool calls_volatile(const Expr *expr, const void *unused) {
    (void)unused;
    return expr->function && expr->function->volatile_;
}

bool walk_is_volatile(const Expr *expr) {
    return walk_any(expr, calls_volatile, NULL);
}
