// Splits each query into layers, and replaces the constructs that the engine lacks. reshape.h
// describes the result.
#include "sql/dialect/reshape/reshape.h"

#include "base/text.h"
#include "sql/dialect/common/constant.h"
#include "sql/dialect/reshape/decimals.h"
#include "sql/dialect/reshape/grouping.h"
#include "sql/dialect/reshape/layers.h"
#include "sql/dialect/reshape/matches.h"
#include "sql/dialect/reshape/mode.h"
#include "sql/dialect/reshape/peers.h"
#include "sql/dialect/reshape/recursion.h"
#include "sql/tree/copy.h"
#include "sql/tree/make.h"
#include "sql/tree/walk.h"

// ---- ORDER BY, DISTINCT ON and LIMIT

static Expr *column_for_key(Translation *t, Range *rows, Expr *key) {
    return key->kind == EXPR_OUTPUT ? make_column(t->arena, rows, key->index)
                                    : layers_export(t, rows, key);
}

// Gives a query without ORDER BY the order of the derived table that it reads first. PostgreSQL
// keeps that order in practice, but other engines need not.
static void inherit_order(Translation *t, Query *query) {
    Range *first = query->from.count == 1 ? layers_below(query) : NULL;
    while (first && first->kind == RANGE_JOIN && first->join <= JOIN_LEFT)
        first = first->left;
    if (query->order.count || !first || first->kind != RANGE_QUERY)
        return;
    query->order = copy_exprs(t->arena, first->query->order);
    VEC_EACH (Expr, sort, query->order)
        sort->args.items[0] = layers_export(t, first, tree_arg(sort, 0));
}

// Expresses DISTINCT ON with a window function. The keys are columns of `rows`.
//
//     SELECT DISTINCT ON (k) ... ORDER BY k, x
//     SELECT ... FROM (SELECT ..., row_number() OVER (PARTITION BY k ORDER BY k, x) n ...)
//     WHERE n = 1
static void keep_first_rows(Translation *t, Query *query, Range *rows, Vec keys) {
    Copier copier = {.arena = t->arena};
    copy_redirect(&copier, rows, layers_nest(t, rows->query));
    Vec partition = {0}, order = {0};
    VEC_EACH (Expr, key, keys)
        vec_push(t->arena, &partition, copy_expr_with(&copier, key));
    VEC_EACH (Expr, sort, query->order)
        vec_push(t->arena, &order, copy_expr_with(&copier, sort));
    Expr *number = make_column(t->arena, rows, layers_number(t, rows->query, partition, order));
    query->where = make_op(t->arena, number, "=", make_integer(t->arena, 1));
}

// Moves ORDER BY, DISTINCT ON, LIMIT and OFFSET to a layer of their own:
//
//     SELECT a FROM t ORDER BY b + 1 LIMIT 5
//     SELECT c1 FROM (SELECT a, b + 1 FROM t) ORDER BY c2 LIMIT 5
static void split_order_and_limit(Translation *t, Query *query) {
    if (query->with_ties)
        dialect_refuse(t, "WITH TIES");
    Range *rows = layers_nest(t, query);
    Query *inner = rows->query;
    Vec keys = {0};
    VEC_EACH (Expr, key, inner->distinct_on)
        vec_push(t->arena, &keys, column_for_key(t, rows, key));
    VEC_EACH (Expr, sort, inner->order)
        sort->args.items[0] = column_for_key(t, rows, tree_arg(sort, 0));
    query->order = inner->order;
    query->limit = inner->limit;
    query->offset = inner->offset;
    query->fence = inner->fence;
    inner->order = inner->distinct_on = (Vec){0};
    inner->limit = inner->offset = NULL;
    inner->fence = false;
    inner->distinct &= !keys.count;
    Query *body = inner;
    if (keys.count) {
        keep_first_rows(t, query, rows, keys);
        body = layers_below(inner)->query;
    }
    reshape_query(t, body);
    if (keys.count && (query->limit || query->offset)) {
        // A limited layer may have no WHERE, so the limit moves one layer further out.
        Query *filter = layers_nest(t, query)->query;
        query->limit = filter->limit;
        query->offset = filter->offset;
        filter->limit = filter->offset = NULL;
    }
    inherit_order(t, query);
}

// ---- DISTINCT and set operations

// Removes duplicate rows: q becomes SELECT c1, c2 FROM (q) GROUP BY c1, c2. Returns q's range.
static Range *group_by_all(Translation *t, Query *query) {
    Range *rows = layers_nest(t, query);
    query->group = layers_columns(t, rows);
    query->aggregated = true;
    if (!query->group.count)
        dialect_refuse(t, "DISTINCT or a set operation without columns");
    return rows;
}

// Adds a column to one side of INTERSECT or EXCEPT that says which side it is. With ALL, a column
// before that numbers the duplicates of each row, so that they are matched one to one.
static void mark_side(Translation *t, Query *side, bool all, int number) {
    Range *rows = layers_nest(t, side);
    if (all)
        layers_number(t, side, layers_columns(t, rows), (Vec){0});
    make_target(t->arena, side, make_integer(t->arena, number), NULL);
}

// Expresses UNION, INTERSECT or EXCEPT with UNION ALL and grouping. EXCEPT tests max(side) = 1.
//
//     SELECT x FROM a INTERSECT SELECT x FROM b
//     SELECT x FROM (SELECT x, 1 AS side FROM a UNION ALL SELECT x, 2 FROM b)
//     GROUP BY x HAVING min(side) = 1 AND max(side) = 2
static void lower_set_operation(Translation *t, Query *query) {
    Arena *arena = t->arena;
    SetKind set = query->set;
    int width = query->targets.count;
    if (set != SET_UNION) {
        mark_side(t, query->left, query->all, 1);
        mark_side(t, query->right, query->all, 2);
        while (query->targets.count < query->left->targets.count)
            make_target(arena, query, NULL, NULL);
    }
    query->set = SET_UNION;
    query->all = true;
    Range *rows = group_by_all(t, query);
    if (set == SET_UNION) {
        reshape_query(t, rows->query);
        return;
    }
    Expr *side = query->group.items[--query->group.count];
    query->targets.count = width;
    Expr *least = make_aggregate(arena, query, "min", side);
    Expr *most = make_aggregate(arena, query, "max", copy_expr(arena, side));
    query->having =
        make_and(arena, make_op(arena, least, "=", make_integer(arena, 1)),
                 make_op(arena, most, "=", make_integer(arena, set == SET_EXCEPT ? 1 : 2)));
    reshape_query(t, query);
}

static void reshape_branches(Translation *t, Query *query) {
    for (int i = 0; i < 2; i++) {
        Query *branch = i ? query->right : query->left;
        reshape_query(t, branch);
        if (branch->limit || branch->offset || branch->fence)
            layers_nest(t, branch);
    }
}

// Builds a UNION ALL of one SELECT for each row. It is balanced, so that its depth stays small.
static Query *union_of_rows(Translation *t, Vec rows, int first, int count) {
    if (count > 1)
        return make_union_all(t->arena, union_of_rows(t, rows, first, count / 2),
                              union_of_rows(t, rows, first + count / 2, count - count / 2));
    Query *select = make_select(t->arena, NULL);
    VEC_EACH (Expr, value, ((Expr *)rows.items[first])->args)
        make_target(t->arena, select, value, NULL);
    return select;
}

// Turns VALUES that holds columns, subqueries or volatile calls into a UNION ALL of SELECTs.
static void reshape_values(Translation *t, Query *query) {
    bool constant = true;
    VEC_EACH (Expr, row, query->rows)
        constant &= !walk_has_kind(row, EXPR_COLUMN) && !walk_has_kind(row, EXPR_SUBQUERY) &&
                    !walk_is_volatile(row);
    if (constant)
        return;
    Range *rows = layers_nest(t, query);
    rows->query = union_of_rows(t, rows->query->rows, 0, rows->query->rows.count);
    reshape_query(t, rows->query);
}

// ---- Subqueries with ANY and ALL

// Builds an EXISTS over `query` that looks for a row that decides the comparison: one that matches
// for ANY, and one that does not for ALL. With a `test`, it looks for (comparison) IS test.
static Expr *exists_where(Translation *t, Expr *any, Query *query, const char *test) {
    Arena *arena = t->arena;
    Range *rows = make_query_range(arena, query, NULL);
    Expr *left = copy_expr(arena, tree_arg(any, 0));
    Expr *right = left->kind == EXPR_ROW ? make_expr(arena, EXPR_ROW, layers_columns(t, rows))
                                         : make_column(arena, rows, 0);
    Query *matches = make_select(arena, rows);
    if (any->sublink == SUBLINK_ANY || test)
        matches->where = make_op(arena, left, any->text, right);
    else if (text_equal(any->text, "<>"))
        matches->where = make_op(arena, left, "=", right);
    else
        matches->where = make_not(arena, make_op(arena, left, any->text, right));
    if (test)
        matches->where = make_is(arena, matches->where, test);
    return make_subquery(arena, SUBLINK_EXISTS, matches);
}

static Expr *zero_if_null(Arena *arena, Expr *value) {
    return make_case(arena, make_is(arena, value, "NULL"), make_integer(arena, 0),
                     make_integer(arena, 1));
}

// Builds the condition that some comparison of ANY or ALL is NULL. That is so if the subquery
// yields a NULL, or if it yields any row and the left side is NULL.
static Expr *some_comparison_is_null(Translation *t, Expr *any, Query *query) {
    Arena *arena = t->arena;
    if (tree_arg(any, 0)->kind == EXPR_ROW)
        return exists_where(t, any, query, "NULL");
    Range *rows = make_query_range(arena, query, NULL);
    Query *least = make_select(arena, rows);
    least->aggregated = true;
    Expr *known = zero_if_null(arena, make_column(arena, rows, 0));
    make_target(arena, least, make_aggregate(arena, least, "min", known), NULL);
    grouping_split_aggregates(t, least);
    Expr *both = make_op(arena, make_subquery(arena, SUBLINK_SCALAR, least), "*",
                         zero_if_null(arena, copy_expr(arena, tree_arg(any, 0))));
    return make_op(arena, both, "=", make_integer(arena, 0));
}

// Expresses ANY or ALL with EXISTS:
//
//     x = ANY (q)
//     CASE WHEN EXISTS (SELECT FROM q WHERE x = c1) THEN true
//          WHEN (some comparison is NULL) THEN NULL ELSE false END
//
// Where NULL counts as false anyway, as in WHERE, the EXISTS alone is enough for ANY.
static Expr *lower_quantifier(Translation *t, Expr *any, bool unknown_is_false) {
    Arena *arena = t->arena;
    bool all = any->sublink == SUBLINK_ALL;
    if (walk_is_volatile(tree_arg(any, 0)))
        dialect_refuse(t, "a volatile value before IN, ANY or ALL");
    if (unknown_is_false && !all)
        return exists_where(t, any, any->query, NULL);
    Expr *unknown = some_comparison_is_null(t, any, layers_copy(t, any->query));
    return make_case(arena, exists_where(t, any, any->query, NULL), make_bool(arena, !all),
                     make_case(arena, unknown, make_null(arena), make_bool(arena, all)));
}

static void reshape_subqueries(Translation *t, Expr **place, bool unknown_is_false) {
    Expr *expr = *place;
    if (!expr)
        return;
    bool passes_on = unknown_is_false && (expr->kind == EXPR_AND || expr->kind == EXPR_OR);
    for (int i = 0; i < expr->args.count; i++)
        reshape_subqueries(t, (Expr **)&expr->args.items[i], passes_on);
    if (expr->kind != EXPR_SUBQUERY)
        return;
    reshape_query(t, expr->query);
    if (!expr->args.count || error_is_set(t->error))
        return;
    if (!dialect_can(t->dialect, ABILITY_SUBQUERIES) ||
        !dialect_can(t->dialect, ABILITY_EXACT_TEXT) || tree_arg(expr, 0)->kind == EXPR_ROW)
        *place = lower_quantifier(t, expr, unknown_is_false);
}

static WalkStep reshape_value(Expr **place, void *data) {
    reshape_subqueries(data, place, false);
    return WALK_PAST;
}

static void reshape_exprs(Translation *t, Query *query) {
    Expr *where = query->where;
    query->where = NULL;
    walk_query_exprs(&(Walker){.expr = reshape_value, .data = t}, query);
    reshape_subqueries(t, &where, true);
    query->where = where;
}

// ---- FROM

// Turns right joins into left joins, and wraps each join that is nested on the right in a derived
// table, so that only left sides hold further joins.
static void make_left_deep(Translation *t, Query *query, Range *join) {
    for (; join->kind == RANGE_JOIN; join = join->left) {
        if (join->join == JOIN_RIGHT) {
            Range *left = join->left;
            join->left = join->right;
            join->right = left;
            join->join = JOIN_LEFT;
        }
        if (join->right->kind == RANGE_JOIN)
            layers_wrap(t, query, &join->right);
        if (join->join == JOIN_FULL && join->left->kind == RANGE_JOIN)
            layers_wrap(t, query, &join->left);
    }
}

// Makes one join chain of a FROM list: FROM a, b, c becomes FROM a CROSS JOIN b CROSS JOIN c.
static void make_join_chain(Translation *t, Query *query) {
    Range *chain = layers_below(query);
    for (int i = 1; i < query->from.count; i++)
        chain = make_join(t->arena, JOIN_INNER, chain, query->from.items[i], NULL);
    query->from = VEC_OF(t->arena, chain);
    make_left_deep(t, query, chain);
}

static void reshape_range(Translation *t, Range *range) {
    if (range->kind == RANGE_JOIN) {
        reshape_range(t, range->left);
        reshape_range(t, range->right);
        reshape_subqueries(t, &range->on, true);
    } else if (range->kind == RANGE_QUERY) {
        reshape_query(t, range->query);
    } else if (range->kind == RANGE_FUNCTION) {
        RangeCall *first = range->calls.items[0];
        reshape_subqueries(t, &first->call, false);
        if (dialect_can(t->dialect, ABILITY_SUBQUERIES))
            return;
        // DataFusion lets a function's arguments be columns only in a select list, so FROM f(x)
        // becomes FROM (SELECT f(x)).
        range->kind = RANGE_QUERY;
        range->calls = (Vec){0};
        range->query = make_select(t->arena, NULL);
        make_target(t->arena, range->query, first->call, NULL);
    }
}

static void reshape_plain(Translation *t, Query *query) {
    if (query->from.count && !dialect_can(t->dialect, ABILITY_LATERAL))
        make_join_chain(t, query);
    VEC_EACH (Range, range, query->from)
        reshape_range(t, range);
    reshape_exprs(t, query);
    if (query->source)
        reshape_query(t, query->source);
    if (!tree_is_write(query))
        inherit_order(t, query);
}

// ---- Queries

static void reshape_ctes(Translation *t, Query *query) {
    VEC_EACH (Cte, cte, query->ctes) {
        Query *body = cte->query;
        if (!dialect_can(t->dialect, ABILITY_CTES) && tree_is_write(body))
            dialect_refuse(t, "a write inside WITH");
        if (!cte->recursive || body->kind != QUERY_SET) {
            reshape_query(t, body);
            continue;
        }
        if (!body->all && !dialect_can(t->dialect, ABILITY_SET_OPS))
            recursion_to_union_all(t, cte);
        reshape_ctes(t, body);
        if (t->dialect->id == DIALECT_SQLSERVER) { // its terms must agree exactly in their types
            decimals_unify_terms(t, cte);
            if (body->left->kind == QUERY_VALUES)
                layers_nest(t, body->left);
        }
        reshape_branches(t, body);
    }
}

static void reshape_select(Translation *t, Query *query) {
    if (query->distinct) {
        query->distinct = false;
        reshape_query(t, group_by_all(t, query)->query);
    } else if (layers_is_window(query)) {
        reshape_query(t, grouping_split_windows(t, query));
        if (t->dialect->id == DIALECT_SQLSERVER && !error_is_set(t->error))
            peers_number(t, layers_below(query)->query);
        reshape_exprs(t, query);
    } else if (query->aggregated) {
        Query *input = grouping_split_aggregates(t, query);
        if (!error_is_set(t->error))
            mode_to_windows(t, layers_below(query)->query);
        reshape_query(t, input);
        if (!dialect_can(t->dialect, ABILITY_GROUPING_SETS) && !error_is_set(t->error))
            grouping_expand_sets(t, layers_below(query)->query);
        reshape_exprs(t, query);
    } else {
        reshape_plain(t, query);
    }
}

void reshape_query(Translation *t, Query *query) {
    if (error_is_set(t->error))
        return;
    matches_keep_one(t, query);
    reshape_ctes(t, query);
    Vec ctes = query->ctes;
    query->ctes = (Vec){0};
    if (query->offset && !query->limit && text_equal(constant_text(query->offset), "0")) {
        query->offset = NULL;
        query->fence = true;
    }
    if (query->order.count || query->distinct_on.count || query->limit || query->offset ||
        query->fence)
        split_order_and_limit(t, query);
    else if (query->kind == QUERY_VALUES)
        reshape_values(t, query);
    else if (query->kind != QUERY_SET)
        reshape_select(t, query);
    else if ((query->set == SET_UNION && query->all) || dialect_can(t->dialect, ABILITY_SET_OPS))
        reshape_branches(t, query);
    else
        lower_set_operation(t, query);
    query->ctes = ctes;
}

// ---- CTEs

typedef struct Inlining {
    Translation *t;
    Vec used; // of Cte
} Inlining;

static WalkStep drop_definitions(Query *query, void *data) {
    Translation *t = ((Inlining *)data)->t;
    for (int i = query->ctes.count - 1; i >= 0; i--) {
        Cte *cte = query->ctes.items[i];
        if (!cte->recursive)
            vec_remove(&query->ctes, i);
        else if (layers_outer_columns(t, cte->query).count)
            dialect_refuse(t, "a recursive CTE that uses an outer column");
    }
    return error_is_set(t->error) ? WALK_STOP : WALK_INTO;
}

static WalkStep inline_cte(Range **place, void *data) {
    Inlining *inlining = data;
    Range *range = *place;
    if (range->kind != RANGE_CTE || range->cte->recursive)
        return WALK_INTO;
    Query *query = range->cte->query;
    range->query = vec_has(inlining->used, range->cte) ? layers_copy(inlining->t, query) : query;
    vec_push_unique(inlining->t->arena, &inlining->used, range->cte);
    range->kind = RANGE_QUERY;
    range->cte = NULL;
    return WALK_INTO;
}

void reshape_inline_ctes(Translation *t, Query *query) {
    Inlining inlining = {.t = t};
    walk_query(&(Walker){NULL, inline_cte, drop_definitions, &inlining}, query);
}
