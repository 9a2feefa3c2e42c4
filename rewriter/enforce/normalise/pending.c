#include "rewriter/enforce/normalise/pending.h"

static bool is_open(const Expr *expr) {
    return expr->kind == EXPR_SUBQUERY && !expr->from_policy;
}

bool pending_is_semijoin(const Expr *expr) {
    return is_open(expr) && (expr->sublink == SUBLINK_EXISTS || expr->sublink == SUBLINK_ANY);
}

// Where duplicates count, an EXISTS or IN is pending even if it reads no source, because each of
// its matches is one more witness.
bool pending_is_subquery(Enforcer *e, const Expr *expr) {
    return is_open(expr) &&
           ((e->weighted && pending_is_semijoin(expr)) || enforcer_needs_witnesses(e, expr->query));
}

WalkStep pending_stop_walk(Expr **place, void *e) {
    const Expr *expr = *place;
    if (pending_is_subquery(e, expr))
        return WALK_STOP;
    if (!expr->query)
        return WALK_INTO;
    return walk_exprs(&(Walker){.expr = pending_stop_walk, .data = e}, expr->args) ? WALK_STOP
                                                                                   : WALK_PAST;
}

bool pending_within(Enforcer *e, const Expr *expr) {
    Expr *root = (Expr *)expr;
    return walk_expr(&(Walker){.expr = pending_stop_walk, .data = e}, &root);
}
