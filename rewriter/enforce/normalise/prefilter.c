#include "rewriter/enforce/normalise/prefilter.h"

#include "rewriter/enforce/common/layer.h"
#include "rewriter/enforce/common/repeatable.h"
#include "rewriter/enforce/normalise/pending.h"
#include "rewriter/enforce/normalise/semijoin.h"

#include <math.h>

enum {
    FEW_ROWS = 1000, // looking up the matches of so many costs little
    FAR_SMALLER = 10,
};

static WalkStep note_size(Range **place, void *data) {
    double *most = data;
    const Range *range = *place;
    double rows = range->kind == RANGE_TABLE ? range->relation->rows
                  : range->kind == RANGE_CTE ? INFINITY
                                             : 0;
    *most = rows > *most ? rows : *most;
    return WALK_INTO;
}

// The rows of the biggest table among these FROM items. A CTE may be of any size.
static double size_of(Vec from) {
    double most = 0;
    VEC_EACH (Range, range, from)
        walk_range(&(Walker){.range = note_size, .data = &most}, &range);
    return most;
}

static WalkStep stop_at_subquery(Expr **place, void *unused) {
    (void)unused;
    return (*place)->query && !(*place)->from_policy ? WALK_STOP : WALK_INTO;
}

static WalkStep stop_at_cte(Range **place, void *unused) {
    (void)unused;
    return (*place)->cte ? WALK_STOP : WALK_INTO;
}

static WalkStep stop_at_complex_block(Query *query, void *unused) {
    (void)unused;
    bool plain = query->kind == QUERY_SELECT && !query->aggregated && !query->ctes.count &&
                 !query->locks.count && !layer_has_window(query);
    return plain ? WALK_INTO : WALK_STOP;
}

// Whether the sublink only joins and filters. Its copy then needs no checkpoint.
static bool is_simple(const Expr *sublink) {
    const Walker walker = {stop_at_subquery, stop_at_cte, stop_at_complex_block, NULL};
    return !walk_exprs(&walker, sublink->args) && !walk_query(&walker, sublink->query);
}

static bool is_given(const Expr *expr, const void *unused) {
    (void)unused;
    return tree_is_constant(expr) || expr->kind == EXPR_PARAM || expr->kind == EXPR_KEYWORD;
}

// Whether the subquery may well match only a small part of the outer rows. A condition with a value
// in it, or a bare flag, suggests that. One that compares two columns does not.
static bool looks_narrow(Enforcer *e, const Query *query, double outer_rows) {
    Vec conjuncts = {0}, leaves = {0};
    tree_conjuncts(e->arena, query->where, &conjuncts);
    tree_leaves(e->arena, query->from, &leaves);
    VEC_EACH (const Expr, conjunct, conjuncts)
        if (conjunct->kind != EXPR_OP || walk_any(conjunct, is_given, NULL))
            return true;
    VEC_EACH (const Range, leaf, leaves)
        if (leaf->query && leaf->query->where)
            return true;
    return leaves.count > 1 || size_of(query->from) * FAR_SMALLER <= outer_rows;
}

// Under HIDE, only one form of a condition is arranged so that it cannot fail on a hidden row.
// A step of a recursion may be judged before it is grouped, where the verifier accepts no copy.
Expr *prefilter_of(Enforcer *e, Query *block, const Expr *conjunct) {
    double least = e->input->options.shortcut_rows;
    if (e->portable || e->hiding.count || least < 0 || !pending_is_semijoin(conjunct) ||
        !pending_is_subquery(e, conjunct) || !is_simple(conjunct) ||
        layer_reads_recursion(e, block))
        return NULL;
    double outer_rows = size_of(block->from);
    if ((outer_rows < FEW_ROWS && outer_rows < least) ||
        !looks_narrow(e, conjunct->query, outer_rows) || !semijoin_is_lookup(e, block, conjunct) ||
        !repeatable_expr(e, conjunct))
        return NULL;
    Expr *copy = copy_expr(e->arena, conjunct);
    copy->from_policy = true;
    return copy;
}
