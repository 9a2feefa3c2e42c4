#include "policy/compile/unique.h"

#include "base/text.h"
#include "sql/tree/infer.h"
#include "sql/tree/walk.h"

Expr *unique_equated(const Expr *conjunct, Range *dimension, Expr **value) {
    if (conjunct->kind != EXPR_OP || conjunct->args.count != 2 || !text_equal(conjunct->text, "="))
        return NULL;
    Vec only = {(void *[]){dimension}, 1, 1};
    VEC_EACH (Expr, side, conjunct->args) {
        *value = tree_arg(conjunct, 1 - side_at);
        if (side->kind == EXPR_COLUMN && side->range == dimension && side->index >= 0 &&
            !walk_mentions(*value, only))
            return side;
    }
    return NULL;
}

static bool has_index(Vec columns, int index) {
    VEC_EACH (const Expr, column, columns)
        if (column->index == index)
            return true;
    return false;
}

static bool covers_expr(const Query *query, Vec columns, const Expr *key) {
    if (key->kind == EXPR_OUTPUT)
        return has_index(columns, key->index);
    VEC_EACH (const Expr, column, columns)
        if (tree_equal(tree_target(query, column->index)->expr, key))
            return true;
    return false;
}

static bool returns_set(const Expr *expr, const void *data) {
    (void)data;
    return expr->kind == EXPR_CALL && expr->function && expr->function->returns_set;
}

static bool covers_query(const Query *query, Vec columns) {
    if (query->kind != QUERY_SELECT || walk_query_any(query, returns_set, NULL))
        return false;
    if (query->distinct_on.count || query->aggregated) {
        VEC_EACH (const Expr, key, query->distinct_on.count ? query->distinct_on : query->group)
            if (!covers_expr(query, columns, key))
                return false;
        return true;
    }
    for (int i = 0; i < query->targets.count; i++)
        if (!has_index(columns, i))
            return false;
    return query->distinct;
}

static bool covers_key(const Relation *relation, const Key *key, Vec columns) {
    VEC_EACH (const Column, column, key->columns)
        if (!has_index(columns, vec_find(relation->columns, column)))
            return false;
    return true;
}

bool unique_covered(const Range *dimension, Vec columns) {
    const Relation *relation = dimension->relation;
    if (!relation)
        return covers_query(dimension->query, columns);
    // With plain inheritance, a child may repeat a key of its parent.
    if (relation->children.count && relation->kind != RELATION_PARTITIONED)
        return false;
    VEC_EACH (const Key, key, relation->keys)
        if (covers_key(relation, key, columns))
            return true;
    return false;
}

// Whether the node could give a value a collation that is not the default. A domain may have one,
// and so may what a subquery, a field or a function that is not built in yields.
static bool may_bring_collation(const Expr *expr, const void *unused) {
    (void)unused;
    const Type *type = expr->type;
    if (expr->kind == EXPR_COLUMN) {
        const Column *column = expr->index >= 0 ? tree_column(expr->range, expr->index) : NULL;
        if (!column || column->collation)
            return true;
        type = column->type;
    }
    return expr->kind == EXPR_COLLATE || expr->kind == EXPR_FIELD ||
           (expr->kind == EXPR_CALL && !text_equal(expr->schema, "pg_catalog")) ||
           (type && (type->base || !text_equal(type->schema, "pg_catalog")));
}

// Whether the comparison tells values apart as finely as the key does. Across some types and
// collations it does not: two int8 values may equal one float8.
static bool compares_as_key(Arena *arena, const Expr *column, const Expr *value) {
    const Type *key = infer_type(arena, column), *other = infer_type(arena, value);
    if (!type_is(key, "int2 int4 int8 numeric bool uuid date timestamp timestamptz") &&
        walk_any(value, may_bring_collation, NULL))
        return false;
    return tree_is_untyped(value) || type_same(type_base(key), type_base(other)) ||
           (type_is(key, "int2 int4 int8 numeric") && type_is(other, "int2 int4 int8 numeric")) ||
           (type_is(key, "text varchar name") && type_is(other, "text varchar name"));
}

static bool is_determined(Arena *arena, Range *dimension, Vec open, Vec conjuncts) {
    Vec columns = {0};
    VEC_EACH (const Expr, conjunct, conjuncts) {
        Expr *value, *column = unique_equated(conjunct, dimension, &value);
        if (column && !walk_mentions(value, open) && !walk_is_volatile(value) &&
            compares_as_key(arena, column, value))
            vec_push(arena, &columns, column);
    }
    return unique_covered(dimension, columns);
}

bool unique_match(Arena *arena, Vec dimensions, Vec conjuncts) {
    Vec open = vec_copy(arena, dimensions);
    for (int at = 0; at < open.count;) {
        if (is_determined(arena, open.items[at], open, conjuncts)) {
            vec_remove(&open, at);
            at = 0;
        } else {
            at++;
        }
    }
    return open.count == 0;
}
