// Copies trees. Parts are copied in the order in which they come into scope, so that whatever a
// node refers to has already been copied.
#include "sql/tree/copy.h"

#define CLONE(copier, node) arena_copy((copier)->arena, node, sizeof *(node))

void copy_redirect(Copier *copier, const void *original, void *replacement) {
    *map_place(copier->arena, &copier->copies, &original, sizeof original) = replacement;
}

void *copy_of(const Copier *copier, const void *original) {
    void *copy = original ? map_get_bytes(&copier->copies, &original, sizeof original) : NULL;
    return copy ? copy : (void *)original;
}

typedef void *CopyItem(Copier *copier, const void *item);

static Vec copy_list(Copier *copier, Vec list, CopyItem *copy_item) {
    Vec copy = vec_copy(copier->arena, list);
    for (int i = 0; i < copy.count; i++)
        copy.items[i] = copy_item(copier, copy.items[i]);
    return copy;
}

static void *expr_item(Copier *copier, const void *item) {
    return copy_expr_with(copier, item);
}

static void *range_item(Copier *copier, const void *item) {
    return copy_range_with(copier, item);
}

static void *window_item(Copier *copier, const void *item) {
    Window *copy = CLONE(copier, (const Window *)item);
    copy->partition = copy_list(copier, copy->partition, expr_item);
    copy->order = copy_list(copier, copy->order, expr_item);
    copy->start_offset = copy_expr_with(copier, copy->start_offset);
    copy->end_offset = copy_expr_with(copier, copy->end_offset);
    return copy;
}

Expr *copy_expr_with(Copier *copier, const Expr *expr) {
    if (!expr)
        return NULL;
    Expr *copy = copier->replace ? copier->replace(expr, copier->data) : NULL;
    if (copy)
        return copy;
    copy = CLONE(copier, expr);
    if (copier->forget_positions)
        copy->position = copy->type_position = -1;
    copy->range = copy_of(copier, expr->range);
    copy->owner = copy_of(copier, expr->owner);
    copy->names = vec_copy(copier->arena, expr->names);
    copy->args = copy_list(copier, expr->args, expr_item);
    copy->order = copy_list(copier, expr->order, expr_item);
    copy->filter = copy_expr_with(copier, expr->filter);
    copy->window = expr->window ? window_item(copier, expr->window) : NULL;
    copy->query = copy_query_with(copier, expr->query);
    return copy;
}

static void *call_item(Copier *copier, const void *item) {
    RangeCall *copy = CLONE(copier, (const RangeCall *)item);
    copy->call = copy_expr_with(copier, copy->call);
    return copy;
}

Range *copy_range_with(Copier *copier, const Range *range) {
    if (!range)
        return NULL;
    Range *copy = CLONE(copier, range);
    copy_redirect(copier, range, copy);
    copy->origin = range->origin ? range->origin : range;
    if (copier->forget_positions)
        copy->position = -1;
    copy->cte = copy_of(copier, range->cte);
    copy->columns = vec_copy(copier->arena, range->columns);
    copy->sample = copy_expr_with(copier, range->sample);
    copy->repeatable = copy_expr_with(copier, range->repeatable);
    copy->query = copy_query_with(copier, range->query);
    copy->calls = copy_list(copier, range->calls, call_item);
    copy->left = copy_range_with(copier, range->left);
    copy->right = copy_range_with(copier, range->right);
    copy->on = copy_expr_with(copier, range->on);
    return copy;
}

// Copies a CTE without its query. The queries are copied afterwards, since they may use each other.
static void *cte_shell_item(Copier *copier, const void *item) {
    Cte *copy = CLONE(copier, (const Cte *)item);
    copy_redirect(copier, item, copy);
    return copy;
}

static void *target_item(Copier *copier, const void *item) {
    Target *copy = CLONE(copier, (const Target *)item);
    copy->expr = copy_expr_with(copier, copy->expr);
    return copy;
}

static void *lock_item(Copier *copier, const void *item) {
    Lock *copy = CLONE(copier, (const Lock *)item);
    copy->of = copy_list(copier, copy->of, expr_item);
    return copy;
}

static void *place_item(Copier *copier, const void *item) {
    Place *copy = CLONE(copier, (const Place *)item);
    copy->path = copy_expr_with(copier, copy->path);
    return copy;
}

static void *assignment_item(Copier *copier, const void *item) {
    Assignment *copy = CLONE(copier, (const Assignment *)item);
    copy->places = copy_list(copier, copy->places, place_item);
    copy->value = copy_expr_with(copier, copy->value);
    return copy;
}

static void *action_item(Copier *copier, const void *item) {
    Action *copy = CLONE(copier, (const Action *)item);
    copy->condition = copy_expr_with(copier, copy->condition);
    copy->assignments = copy_list(copier, copy->assignments, assignment_item);
    return copy;
}

static Conflict *copy_conflict(Copier *copier, const Conflict *conflict) {
    Conflict *copy = CLONE(copier, conflict);
    copy->excluded = copy_range_with(copier, conflict->excluded);
    copy->keys = copy_list(copier, conflict->keys, expr_item);
    copy->where = copy_expr_with(copier, conflict->where);
    copy->action = *(Action *)action_item(copier, &conflict->action);
    return copy;
}

Query *copy_query_with(Copier *copier, const Query *query) {
    if (!query)
        return NULL;
    Query *copy = CLONE(copier, query);
    copy_redirect(copier, query, copy);
    copy->ctes = copy_list(copier, query->ctes, cte_shell_item);
    VEC_EACH (Cte, cte, copy->ctes) {
        cte->query = copy_query_with(copier, cte->query);
        cte->search = copy_expr_with(copier, cte->search);
    }
    copy->target = copy_range_with(copier, query->target);
    copy->from = copy_list(copier, query->from, range_item);
    copy->left = copy_query_with(copier, query->left);
    copy->right = copy_query_with(copier, query->right);
    copy->source = copy_query_with(copier, query->source);
    copy->conflict = query->conflict ? copy_conflict(copier, query->conflict) : NULL;
    copy->actions = copy_list(copier, query->actions, action_item);
    copy->targets = copy_list(copier, query->targets, target_item);
    copy->where = copy_expr_with(copier, query->where);
    copy->group = copy_list(copier, query->group, expr_item);
    copy->having = copy_expr_with(copier, query->having);
    copy->windows = copy_list(copier, query->windows, window_item);
    copy->distinct_on = copy_list(copier, query->distinct_on, expr_item);
    copy->order = copy_list(copier, query->order, expr_item);
    copy->limit = copy_expr_with(copier, query->limit);
    copy->offset = copy_expr_with(copier, query->offset);
    copy->locks = copy_list(copier, query->locks, lock_item);
    copy->rows = copy_list(copier, query->rows, expr_item);
    return copy;
}

Expr *copy_expr(Arena *arena, const Expr *expr) {
    return copy_expr_with(&(Copier){.arena = arena}, expr);
}

Vec copy_exprs(Arena *arena, Vec exprs) {
    return copy_list(&(Copier){.arena = arena}, exprs, expr_item);
}

Query *copy_query(Arena *arena, const Query *query) {
    return copy_query_with(&(Copier){.arena = arena}, query);
}
