#include "rewriter/enforce/common/grouping.h"

#include "base/text.h"
#include "rewriter/enforce/common/layer.h"
#include "sql/tree/infer.h"

enum {
    MOST_STEPS = 1000
};

static void add_keys(Enforcer *e, Vec items, Vec *keys) {
    VEC_EACH (Expr, item, items) {
        if (item->kind == EXPR_GROUPING_SET)
            add_keys(e, item->args, keys);
        else
            vec_push(e->arena, keys, item);
    }
}

Vec grouping_keys(Enforcer *e, const Query *query) {
    Vec keys = {0};
    add_keys(e, query->group, &keys);
    return keys;
}

static int find_key(Vec keys, const Expr *expr) {
    VEC_EACH (const Expr, key, keys)
        if (tree_equal(key, expr))
            return key_at;
    return -1;
}

static bool walk_after(const Walker *walker, Query *query) {
    VEC_EACH (Target, target, query->targets)
        if (walk_expr(walker, &target->expr))
            return true;
    return walk_expr(walker, &query->having) || walk_exprs(walker, query->order) ||
           walk_exprs(walker, query->distinct_on);
}

typedef struct After {
    const Query *query;
    Vec keys;
    WalkStep (*visit)(Expr **place, void *data);
    void *data;
} After;

static WalkStep visit_after(Expr **place, void *data) {
    const After *after = data;
    if ((*place)->owner == after->query || find_key(after->keys, *place) >= 0)
        return WALK_PAST;
    return after->visit(place, after->data);
}

bool grouping_walk_after(Enforcer *e, Query *query, WalkStep (*visit)(Expr **place, void *data),
                         void *data) {
    After after = {query, grouping_keys(e, query), visit, data};
    return walk_after(&(Walker){.expr = visit_after, .data = &after}, query);
}

// ---- Dependent columns

typedef struct Dependents {
    Enforcer *e;
    Query *query;
    Vec tables; // those whose primary key is grouped by
} Dependents;

// Whether each grouping set that this item of GROUP BY stands for has the column.
static bool always_groups_by(const Expr *item, const Expr *column) {
    if (item->kind != EXPR_GROUPING_SET)
        return tree_equal(item, column);
    int having = 0;
    VEC_EACH (const Expr, member, item->args)
        having += always_groups_by(member, column);
    if (text_equal(item->text, "GROUPING SETS"))
        return having == item->args.count;
    return text_equal(item->text, "") && having > 0;
}

static bool groups_by_primary_key(Enforcer *e, const Query *query, Range *range) {
    VEC_EACH (const Key, key, range->relation->keys) {
        const Expr all = {.kind = EXPR_GROUPING_SET, .text = "", .args = query->group};
        bool covered = key->primary;
        VEC_EACH (const Column, column, key->columns) {
            Expr *own = make_column(e->arena, range, vec_find(range->relation->columns, column));
            covered = covered && always_groups_by(&all, own);
        }
        if (covered)
            return true;
    }
    return false;
}

// One of the group's values of a column, as (array_agg(c))[1]. An array cannot be an element, so it
// is put into a row:  (SELECT c FROM unnest(array_agg(ROW(c))) u(c type) LIMIT 1)
static Expr *any_value(Arena *arena, Query *query, Expr *column, const Type *type) {
    static const Function summarises = {.aggregate = true};
    bool is_array = type && type_base(type)->array;
    Expr *values =
        make_aggregate(arena, query, "array_agg",
                       is_array ? make_expr(arena, EXPR_ROW, VEC_OF(arena, column)) : column);
    values->function = &summarises;
    if (!is_array)
        return make_expr(arena, EXPR_SUBSCRIPT, VEC_OF(arena, values, make_integer(arena, 1)));
    Range *rows =
        make_function_range(arena, make_call(arena, "unnest", VEC_OF(arena, values)), type);
    ((RangeCall *)rows->calls.items[0])->definitions = rows->columns;
    Query *first = make_select(arena, rows);
    make_target(arena, first, make_column(arena, rows, 0), NULL);
    first->limit = make_integer(arena, 1);
    return make_subquery(arena, SUBLINK_SCALAR, first);
}

// Makes a column of such a table a key. A type without an order may not be fit for one. All rows of
// the group have the same value, so for such a column any of them will do.
static WalkStep add_dependent(Expr **place, void *data) {
    const Dependents *dependents = data;
    Arena *arena = dependents->e->arena;
    Expr *column = *place;
    if (column->kind != EXPR_COLUMN || !vec_has(dependents->tables, column->range))
        return WALK_INTO;
    const Type *type = infer_type(arena, column);
    if (column->index == COLUMN_SYSTEM || dependents->e->portable || (type && type->ordered)) {
        Expr *key = copy_expr(arena, column);
        key->of_client = false;
        if (find_key(dependents->query->group, key) < 0)
            vec_push(arena, &dependents->query->group, key);
        return WALK_PAST;
    }
    *place = any_value(arena, dependents->query, column, type);
    return WALK_PAST;
}

void grouping_add_dependents(Enforcer *e, Query *query) {
    Dependents dependents = {.e = e, .query = query};
    Vec leaves = {0};
    tree_leaves(e->arena, query->group.count ? query->from : (Vec){0}, &leaves);
    VEC_EACH (Range, leaf, leaves)
        if (leaf->kind == RANGE_TABLE && groups_by_primary_key(e, query, leaf))
            vec_push(e->arena, &dependents.tables, leaf);
    if (dependents.tables.count)
        grouping_walk_after(e, query, add_dependent, &dependents);
}

// ---- Splitting

typedef struct Split {
    const Query *outer;
    Vec keys;
    bool has_sets;
    Rewiring rewiring;
} Split;

// Finds an equal aggregate that was already moved to the inner block, or returns -1. Equal ones
// must share a column, or DISTINCT ON would stop matching ORDER BY. Those with a subquery never do,
// since each subquery has slots of its own.
static int find_aggregate(const Query *inner, const Expr *aggregate) {
    VEC_EACH (const Target, target, inner->targets)
        if (target->expr->owner && tree_equal(target->expr, aggregate) &&
            !walk_has_kind(aggregate, EXPR_SUBQUERY))
            return target_at;
    return -1;
}

static WalkStep move_to_inner(Expr **place, void *data) {
    Split *split = data;
    Expr *expr = *place;
    Arena *arena = split->rewiring.e->arena;
    Query *inner = split->rewiring.inner;
    // A constant that equals a key stays a constant. The exception is a whole column under grouping
    // sets, which can turn it into NULL; grouping_split() deals with that.
    bool constant = tree_is_constant(expr) || tree_is_untyped(expr);
    int index = constant ? -1 : find_key(split->keys, expr);
    if (index < 0 && expr->owner == split->outer) {
        expr->owner = inner;
        index = find_aggregate(inner, expr);
        index = index < 0 ? make_target(arena, inner, expr, NULL) : index;
    }
    if (index < 0)
        return layer_rewire(place, &split->rewiring);
    *place = make_column(arena, split->rewiring.through, index);
    (*place)->position = expr->position;
    return WALK_PAST;
}

Range *grouping_split(Enforcer *e, Query *query) {
    Query *inner = make_select(e->arena, NULL);
    Range *range = make_query_range(e->arena, inner, NULL);
    Split split = {query, grouping_keys(e, query), layer_has_grouping_sets(query),
                   layer_rewiring(e, query->from, inner, range)};
    VEC_EACH (const Expr, key, split.keys)
        make_target(e->arena, inner, copy_expr(e->arena, key), NULL);
    VEC_EACH (Target, target, query->targets) {
        int index = split.has_sets ? find_key(split.keys, target->expr) : -1;
        if (index >= 0)
            target->expr = make_column(e->arena, range, index);
    }
    walk_after(&(Walker){.expr = move_to_inner, .data = &split}, query);

    inner->from = query->from;
    inner->where = query->where;
    inner->group = query->group;
    inner->group_distinct = query->group_distinct;
    inner->aggregated = true;
    if (inner->group.count == 0)
        make_target(e->arena, inner, make_aggregate(e->arena, inner, "count", NULL), NULL);
    query->from = VEC_OF(e->arena, range);
    query->where = query->having;
    query->having = NULL;
    query->group = (Vec){0};
    query->aggregated = query->group_distinct = false;
    return range;
}

// Whether the type may have an equality but no order, as xid has.
static bool only_hashes(const Enforcer *e, const Type *type) {
    type = type_base(type);
    const TypeDefinition *definition = catalog_definition(e->input->catalog, type);
    if (type->ordered || !definition || !definition->relation)
        return !type->ordered &&
               (text_among(type->name, "xid cid aclitem") || (definition && !definition->builtin));
    VEC_EACH (const Column, field, definition->relation->columns)
        if (field->type && only_hashes(e, field->type))
            return true;
    return false;
}

// A value of an unknown type is judged by what it is made from.
static bool may_only_hash(Enforcer *e, const Expr *key, int *steps) {
    if (!key || ++*steps > MOST_STEPS)
        return key != NULL;
    const Type *type = infer_type(e->arena, key);
    if (type)
        return only_hashes(e, type);
    const Query *query = key->kind == EXPR_COLUMN ? tree_range_query(key->range) : NULL;
    while (query && query->kind == QUERY_SET)
        query = query->left;
    if (query && key->index >= 0 && key->index < query->targets.count &&
        may_only_hash(e, tree_target(query, key->index)->expr, steps))
        return true;
    VEC_EACH (const Expr, arg, key->args)
        if (may_only_hash(e, arg, steps))
            return true;
    return false;
}

bool grouping_can_sort(Enforcer *e, const Query *query) {
    Vec keys = grouping_keys(e, query);
    VEC_EACH (const Expr, key, keys)
        if (!e->portable && may_only_hash(e, key, &(int){0}))
            return false;
    return true;
}

bool grouping_has_small_groups(Enforcer *e, const Query *query) {
    Vec keys = grouping_keys(e, query);
    VEC_EACH (const Expr, key, keys)
        if (layer_is_indexed(key))
            return true;
    return false;
}
