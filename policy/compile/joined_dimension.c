#include "policy/compile/joined_dimension.h"

#include "policy/compile/unique.h"
#include "sql/tree/copy.h"
#include "sql/tree/make.h"
#include "sql/tree/walk.h"

typedef struct Joining {
    Compilation *compilation;
    Range *dimension;
    Query *match; // SELECT FROM dimension WHERE <its join keys>
} Joining;

static bool is_over_bag(const Expr *expr, const void *data) {
    (void)data;
    return expr->over_bag;
}

static bool aggregates_over(const Expr *expr, const void *ranges) {
    return expr->over_bag && walk_mentions(expr, *(const Vec *)ranges);
}

static bool is_joined(Compilation *compilation, Range *dimension, Vec conjuncts) {
    Vec only = VEC_OF(compilation->scratch, dimension);
    VEC_EACH (const Expr, conjunct, conjuncts)
        if (walk_any(conjunct, aggregates_over, &only))
            return true;
    return false;
}

// Whether each witness has a value of its own for it.
static bool is_per_witness(Compilation *compilation, const Expr *value) {
    const Policy *policy = compilation->policy;
    return !walk_any(value, is_over_bag, NULL) && !walk_mentions(value, compilation->dimensions) &&
           !walk_mentions(value, VEC_OF(compilation->scratch, policy->sink, policy->output));
}

// Returns the conjuncts that join the dimension to a witness: those that equate its columns with
// source columns and, if these cover no unique key, those that equate them with constants too.
// Returns none if no key is covered even then.
static Vec find_join_keys(Compilation *compilation, Range *dimension, Vec conjuncts) {
    Vec join_keys = {0}, columns = {0};
    for (int constants = 0; constants <= 1; constants++) {
        VEC_EACH (Expr, conjunct, conjuncts) {
            Expr *value, *column = unique_equated(conjunct, dimension, &value);
            if (column && is_per_witness(compilation, value) &&
                walk_mentions(value, compilation->rows) != constants) {
                vec_push(compilation->scratch, &join_keys, conjunct);
                vec_push(compilation->scratch, &columns, column);
            }
        }
        if (join_keys.count == 0 || unique_covered(dimension, columns))
            return join_keys;
    }
    return (Vec){0};
}

static Query *select_match(const Joining *joining, Expr *target) {
    Query query = *joining->match;
    query.targets = (Vec){0};
    make_target(joining->compilation->arena, &query, target, NULL);
    return copy_query(joining->compilation->arena, &query);
}

static WalkStep replace_column(Expr **place, void *data) {
    const Joining *joining = data;
    if ((*place)->kind != EXPR_COLUMN || (*place)->range != joining->dimension)
        return WALK_INTO;
    *place =
        make_subquery(joining->compilation->arena, SUBLINK_SCALAR, select_match(joining, *place));
    (*place)->from_policy = true;
    return WALK_PAST;
}

static void join(Compilation *compilation, Range *dimension, Vec join_keys, Vec *conjuncts) {
    Arena *arena = compilation->arena;
    Joining joining = {compilation, dimension, make_select(arena, dimension)};
    VEC_EACH (Expr, join_key, join_keys) {
        joining.match->where = make_and(arena, joining.match->where, join_key);
        vec_remove(conjuncts, vec_find(*conjuncts, join_key));
    }
    walk_exprs(&(Walker){.expr = replace_column, .data = &joining}, *conjuncts);
    Query *match = select_match(&joining, make_integer(arena, 1));
    Expr *all =
        make_call(arena, "bool_and", VEC_OF(arena, make_subquery(arena, SUBLINK_EXISTS, match)));
    all->over_bag = true;
    vec_insert(arena, conjuncts, 0, all);
}

bool joined_dimension_replace(Compilation *compilation, Expr **constraint) {
    Vec conjuncts = {0};
    tree_conjuncts(compilation->arena, *constraint, &conjuncts);
    const Range *unjoined = NULL;
    // One dimension may be joined through the columns of another, so the search starts again after
    // each success.
    for (int at = 0; at < compilation->dimensions.count; at++) {
        Range *dimension = compilation->dimensions.items[at];
        if (!is_joined(compilation, dimension, conjuncts))
            continue;
        Vec join_keys = find_join_keys(compilation, dimension, conjuncts);
        unjoined = join_keys.count ? NULL : dimension;
        if (unjoined)
            continue;
        join(compilation, dimension, join_keys, &conjuncts);
        vec_remove(&compilation->dimensions, at);
        at = -1;
    }
    if (unjoined) {
        COMPILATION_FAIL(
            compilation, -1,
            "dimension \"%s\" is used inside an aggregate, but is not tied to source columns "
            "by one of its unique keys",
            compilation_range_name(unjoined));
        return error_hint(compilation->error,
                          "At the top of the constraint, add AND %s.key = source.column "
                          "for each column of a primary or unique key.",
                          compilation_range_name(unjoined));
    }
    *constraint = conjuncts.count == 1 ? conjuncts.items[0]
                                       : make_expr(compilation->arena, EXPR_AND, conjuncts);
    return true;
}
