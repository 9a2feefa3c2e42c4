// Replaces the subqueries in a SELECT's expressions by joins. PostgreSQL calls them sublinks.
#include "sql/dialect/reshape/sublinks.h"

#include "sql/dialect/reshape/layers.h"
#include "sql/tree/make.h"
#include "sql/tree/walk.h"

// The SELECT that holds the subqueries.
typedef struct Host {
    Translation *t;
    Query *query;
} Host;

bool sublinks_is_grand_total(const Range *range) {
    return range->kind == RANGE_QUERY && range->query->aggregated && !range->query->group.count;
}

// Joins a subquery to the end of the host's join chain, and returns its range.
static Range *attach(Host *host, JoinKind kind, Query *subquery) {
    Arena *arena = host->t->arena;
    Query *query = host->query;
    Range *left = query->from.count ? layers_below(query)
                                    : make_query_range(arena, make_select(arena, NULL), NULL);
    Range *rows = make_query_range(arena, subquery, NULL);
    query->from = VEC_OF(arena, make_join(arena, kind, left, rows, NULL));
    return rows;
}

// Groups a subquery by a constant, so that it yields one row if it has any, and otherwise none. The
// columns are the constant 1 and, if `with_value`, max(its value) and count(*).
static Query *reduce_to_one_row(Translation *t, Query *subquery, bool with_value) {
    Arena *arena = t->arena;
    Range *rows = make_query_range(arena, subquery, NULL);
    Query *grouped = make_select(arena, rows);
    make_target(arena, grouped, make_integer(arena, 1), NULL);
    if (with_value)
        make_target(arena, grouped, make_column(arena, rows, 0), NULL);
    Range *marked = layers_nest(t, grouped);
    grouped->aggregated = true;
    grouped->group = VEC_OF(arena, make_column(arena, marked, 0));
    if (with_value) {
        Target *value = tree_target(grouped, 1);
        value->expr = make_aggregate(arena, grouped, "max", value->expr);
        make_target(arena, grouped, make_aggregate(arena, grouped, "count", NULL), NULL);
    }
    return grouped;
}

// Joins a scalar subquery, and returns the expression for its value. Unless it can have only one
// row, the expression raises an error when there are several, as PostgreSQL does.
static Expr *scalar_value(Host *host, Query *subquery) {
    Arena *arena = host->t->arena;
    if (subquery->kind == QUERY_SELECT &&
        (!subquery->from.count || sublinks_is_grand_total(layers_below(subquery))))
        return make_column(arena, attach(host, JOIN_LEFT, subquery), 0);
    Range *rows = attach(host, JOIN_LEFT, reduce_to_one_row(host->t, subquery, true));
    Expr *several = make_op(arena, make_column(arena, rows, 2), ">", make_integer(arena, 1));
    Expr *check = make_case(arena, several, make_string(arena, "more than one row returned"),
                            make_string(arena, "true"));
    return make_case(arena, make_cast_builtin(arena, check, "bool"), make_column(arena, rows, 1),
                     NULL);
}

static WalkStep replace_sublink(Expr **place, void *data) {
    Host *host = data;
    Expr *expr = *place;
    if (expr->kind != EXPR_SUBQUERY)
        return WALK_INTO;
    if (expr->sublink == SUBLINK_SCALAR) {
        *place = scalar_value(host, expr->query);
    } else {
        Range *rows = attach(host, JOIN_LEFT, reduce_to_one_row(host->t, expr->query, false));
        *place = make_is(host->t->arena, make_column(host->t->arena, rows, 0), "NOT NULL");
    }
    return WALK_PAST;
}

// Moves each ON condition that holds a subquery into a WHERE, where the subquery can be joined:
//
//     a LEFT JOIN b ON p
//     a LEFT JOIN LATERAL (SELECT ... FROM b WHERE p) ON true
static void move_conditions(Translation *t, Query *query) {
    for (Range *join = layers_below(query); join->kind == RANGE_JOIN; join = join->left) {
        Expr *on = join->on;
        if (!on || !walk_has_kind(on, EXPR_SUBQUERY))
            continue;
        join->on = NULL;
        if (join->join == JOIN_INNER) {
            query->where = make_and(t->arena, query->where, on);
        } else if (join->join == JOIN_LEFT) {
            layers_wrap(t, query, &join->right);
            join->right->query->where = on;
        } else {
            dialect_refuse(t, "a subquery in the condition of a FULL JOIN");
        }
    }
}

void sublinks_to_joins(Translation *t, Query *query) {
    Host host = {t, query};
    if (query->from.count)
        move_conditions(t, query);
    Vec conjuncts = {0};
    tree_conjuncts(t->arena, query->where, &conjuncts);
    query->where = NULL;
    VEC_EACH (Expr, conjunct, conjuncts) {
        if (conjunct->kind == EXPR_SUBQUERY && conjunct->sublink == SUBLINK_EXISTS)
            attach(&host, JOIN_INNER, reduce_to_one_row(t, conjunct->query, false));
        else
            query->where = make_and(t->arena, query->where, conjunct);
    }
    Walker walker = {.expr = replace_sublink, .data = &host};
    if (query->where)
        walk_expr(&walker, &query->where);
    VEC_EACH (Target, target, query->targets)
        walk_expr(&walker, &target->expr);
}
