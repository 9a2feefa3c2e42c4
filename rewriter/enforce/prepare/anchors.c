#include "rewriter/enforce/prepare/anchors.h"

#include "rewriter/enforce/prepare/leakproof.h"

// Whether a value is sure to read the row, whatever constants are folded.
static bool keeps_column(const Expr *value) {
    bool found = value->kind == EXPR_COLUMN;
    if (value->kind != EXPR_OP && value->kind != EXPR_CALL && value->kind != EXPR_CAST &&
        value->kind != EXPR_COLLATE)
        return found;
    VEC_EACH (const Expr, arg, value->args) {
        if (keeps_column(arg))
            found = true;
        else if (arg->kind != EXPR_STRING && arg->kind != EXPR_NUMBER)
            return false;
    }
    return found;
}

// Whether a condition is sure to read the row, or else to become a constant.
static bool stays_at_scan(const Expr *condition) {
    switch (condition->kind) {
    case EXPR_BOOL:
        return true;
    case EXPR_AND:
    case EXPR_OR:
    case EXPR_NOT:
    case EXPR_IS:
        VEC_EACH (const Expr, arg, condition->args)
            if (!stays_at_scan(arg))
                return false;
        return true;
    case EXPR_OP:
    case EXPR_QUANTIFIED:
    case EXPR_DISTINCT:
    case EXPR_CALL:
        VEC_EACH (const Expr, arg, condition->args)
            if (keeps_column(arg))
                return true;
        return false;
    case EXPR_IN:
    case EXPR_BETWEEN:
    case EXPR_SUBQUERY:
        return condition->args.count && keeps_column(tree_arg(condition, 0));
    default:
        return keeps_column(condition);
    }
}

typedef struct Search {
    const Range *scan;
    const Expr *column;
} Search;

static WalkStep stop_at_stored_column(Expr **place, void *data) {
    Search *search = data;
    const Expr *expr = *place;
    if (expr->kind != EXPR_COLUMN || expr->range != search->scan || expr->index < 0 ||
        tree_column(expr->range, expr->index)->is_virtual)
        return WALK_INTO;
    search->column = expr;
    return WALK_STOP;
}

// It takes a column that is read anyway, since the client may have no right to the others.
bool anchors_add(Enforcer *e, Query *wrapper, const Range *scan) {
    Search search = {.scan = scan};
    if (scan->kind == RANGE_TABLE && scan->relation->kind != RELATION_VIEW)
        walk_query_exprs(&(Walker){.expr = stop_at_stored_column, .data = &search}, wrapper);
    Vec conditions = {0};
    Expr *where = NULL;
    tree_conjuncts(e->arena, wrapper->where, &conditions);
    VEC_EACH (Expr, condition, conditions) {
        Expr *anchored = condition;
        if (!stays_at_scan(condition)) {
            if (!search.column)
                return false;
            anchored = make_case(e->arena, leakproof_trial(e, search.column), condition,
                                 make_bool(e->arena, false));
        }
        where = make_and(e->arena, where, anchored);
    }
    wrapper->where = where;
    return true;
}
