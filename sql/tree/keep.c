// It works in two steps. A walk makes each node point to the pool's copies of its texts, types and
// lists of those. Then copy.h copies the nodes, but for those that the pool can share.
#include "sql/tree/keep.h"

#include "sql/tree/copy.h"
#include "sql/tree/walk.h"

#include <string.h>

// A pointer that this file does not know would dangle once the old arena is freed. So a struct that
// grows does not compile until its new field is kept here, if need be, and its size is corrected.
#define KEPT_WHOLE(type, size) \
    _Static_assert(sizeof(void *) != 8 || sizeof(type) == (size), "keep the new field of " #type)
KEPT_WHOLE(Expr, 200);
KEPT_WHOLE(Window, 88);
KEPT_WHOLE(Range, 248);
KEPT_WHOLE(RangeCall, 24);
KEPT_WHOLE(Query, 296);
KEPT_WHOLE(Cte, 80);
KEPT_WHOLE(Target, 16);
KEPT_WHOLE(Lock, 32);
KEPT_WHOLE(Column, 80);
KEPT_WHOLE(Type, 48);
KEPT_WHOLE(Supplied, 40);

typedef struct Keeper {
    Pool *pool;
    Arena scratch;
    Map supplied; // by a Supplied's address: its copy
    const Expr *root;
} Keeper;

// ---- What the nodes point to

typedef const void *KeepItem(Keeper *keeper, const void *item);

// Sets `list` to the pool's list of what `keep` gives for each item. Returns false, and leaves it,
// if that is NULL for an item that is not.
static bool keep_list(Keeper *keeper, Vec *list, KeepItem *keep) {
    Vec kept = vec_copy(&keeper->scratch, *list);
    for (int i = 0; i < kept.count; i++)
        if (kept.items[i] && !(kept.items[i] = (void *)keep(keeper, kept.items[i])))
            return false;
    if (kept.count)
        kept.items = pool_bytes(keeper->pool, kept.items, sizeof *kept.items * (size_t)kept.count);
    *list = kept;
    return true;
}

static void keep_text(Keeper *keeper, const char **text) {
    *text = pool_text(keeper->pool, *text);
}

static const void *text_item(Keeper *keeper, const void *text) {
    return pool_text(keeper->pool, text);
}

static const Type *kept_type(Keeper *keeper, const Type *type) {
    if (!type)
        return NULL;
    Type kept;
    memset(&kept, 0, sizeof kept); // the pool compares its padding too
    kept.schema = pool_text(keeper->pool, type->schema);
    kept.name = pool_text(keeper->pool, type->name);
    kept.modifiers = type->modifiers;
    keep_list(keeper, &kept.modifiers, text_item);
    kept.array = type->array;
    kept.category = type->category;
    kept.ordered = type->ordered;
    kept.base = kept_type(keeper, type->base);
    return pool_bytes(keeper->pool, &kept, sizeof kept);
}

// What else a Column points to is the catalog's.
static const void *column_item(Keeper *keeper, const void *item) {
    Column *column = arena_copy(&keeper->scratch, item, sizeof *column);
    keep_text(keeper, &column->name);
    keep_text(keeper, &column->collation_schema);
    keep_text(keeper, &column->collation);
    column->type = kept_type(keeper, column->type);
    return pool_bytes(keeper->pool, column, sizeof *column);
}

// Nodes that had one Supplied have one again.
static Supplied *kept_supplied(Keeper *keeper, const Supplied *supplied) {
    void **place = map_place(&keeper->scratch, &keeper->supplied, &supplied, sizeof supplied);
    if (*place)
        return *place;
    Supplied *kept = *place = arena_copy(keeper->pool->arena, supplied, sizeof *supplied);
    *map_place(&keeper->scratch, &keeper->supplied, &kept, sizeof kept) = kept;
    keep_list(keeper, &kept->arguments, text_item);
    keep_text(keeper, &kept->zone);
    return kept;
}

static void detach_window(Keeper *keeper, Window *window) {
    keep_text(keeper, &window->name);
    keep_text(keeper, &window->base);
    keep_text(keeper, &window->frame);
    keep_text(keeper, &window->exclude);
}

static WalkStep detach_expr(Expr **place, void *data) {
    Keeper *keeper = data;
    Expr *expr = *place;
    expr->position = expr->type_position = -1;
    expr->literal = NULL;
    keep_text(keeper, &expr->schema);
    keep_text(keeper, &expr->text);
    keep_list(keeper, &expr->names, text_item);
    expr->type = kept_type(keeper, expr->type);
    if (expr->supplied)
        expr->supplied = kept_supplied(keeper, expr->supplied);
    if (expr->window)
        detach_window(keeper, expr->window);
    return WALK_INTO;
}

static WalkStep detach_range(Range **place, void *data) {
    Keeper *keeper = data;
    Range *range = *place;
    range->position = -1;
    keep_text(keeper, &range->schema);
    keep_text(keeper, &range->name);
    keep_text(keeper, &range->alias);
    keep_text(keeper, &range->using_alias);
    keep_list(keeper, &range->aliases, text_item);
    keep_list(keeper, &range->using_names, text_item);
    keep_list(keeper, &range->columns, column_item);
    VEC_EACH (RangeCall, call, range->calls)
        keep_list(keeper, &call->definitions, column_item);
    return WALK_INTO;
}

static WalkStep detach_query(Query *query, void *data) {
    Keeper *keeper = data;
    VEC_EACH (Cte, cte, query->ctes) {
        keep_text(keeper, &cte->name);
        keep_text(keeper, &cte->materialized);
        keep_list(keeper, &cte->aliases, text_item);
        keep_list(keeper, &cte->search_columns, text_item);
    }
    VEC_EACH (Target, target, query->targets)
        keep_text(keeper, &target->name);
    VEC_EACH (Window, window, query->windows)
        detach_window(keeper, window);
    VEC_EACH (Lock, lock, query->locks) {
        keep_text(keeper, &lock->strength);
        keep_text(keeper, &lock->wait);
        walk_exprs(&(Walker){.expr = detach_expr, .data = keeper}, lock->of);
    }
    return WALK_INTO;
}

// ---- The nodes

// Returns the pool's copy of an expression, or NULL if it or a part of it cannot be shared.
static const void *shared_item(Keeper *keeper, const void *item) {
    const Expr *expr = item;
    if (expr == keeper->root || expr->query || expr->owner || expr->window || expr->supplied ||
        expr->over_output || (expr->range && expr->range->kind != RANGE_ROW))
        return NULL;
    Expr shared;
    memcpy(&shared, expr, sizeof shared);
    if (!keep_list(keeper, &shared.args, shared_item) ||
        !keep_list(keeper, &shared.order, shared_item) ||
        (expr->filter && !(shared.filter = (Expr *)shared_item(keeper, expr->filter))))
        return NULL;
    return pool_bytes(keeper->pool, &shared, sizeof shared);
}

static Expr *share(const Expr *expr, void *keeper) {
    return (Expr *)shared_item(keeper, expr);
}

static WalkStep forget_origin(Range **place, void *unused) {
    (void)unused;
    (*place)->origin = NULL;
    return WALK_INTO;
}

static Expr *keep(Pool *pool, Expr *expr, bool shares) {
    Keeper keeper = {.pool = pool, .root = expr};
    walk_expr(&(Walker){detach_expr, detach_range, detach_query, &keeper}, &expr);
    Copier copier = {.arena = pool->arena, .replace = shares ? share : NULL, .data = &keeper};
    Expr *kept = copy_expr_with(&copier, expr);
    walk_expr(&(Walker){.range = forget_origin}, &kept);
    arena_free(&keeper.scratch);
    return kept;
}

Expr *keep_expr(Pool *pool, Expr *expr) {
    return keep(pool, expr, false);
}

Expr *keep_expr_shared(Pool *pool, Expr *expr) {
    return keep(pool, expr, true);
}
