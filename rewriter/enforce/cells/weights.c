#include "rewriter/enforce/cells/weights.h"

#include "rewriter/enforce/cells/plain_type.h"
#include "rewriter/enforce/cells/uses.h"
#include "rewriter/enforce/common/constraint.h"

bool weights_are_ignored_by(const Expr *aggregate) {
    return aggregate->kind != EXPR_CALL || aggregate->distinct ||
           uses_is_aggregate(aggregate, CONSTRAINT_IDEMPOTENT);
}

// Floats are left out, since a product rounds otherwise than a repeated sum.
static bool can_be_weighed(Cells *cells, const Expr *call) {
    if (weights_are_ignored_by(call) || (uses_is_aggregate(call, "count") && call->star))
        return true;
    if (!uses_is_aggregate(call, "count sum avg") || call->args.count != 1)
        return false;
    return uses_is_aggregate(call, "count") || uses_is_term(cells, tree_arg(call, 0)) ||
           type_is(plain_type_of(cells->e, tree_arg(call, 0)), "int2 int4 int8 numeric");
}

static void need_output_rows(Cells *cells, const Query *query);

static void need_rows_of(Cells *cells, const Range *range) {
    CellScan *scan = scan_of(cells, range);
    if (scan) {
        scan_repeat(cells, scan);
    } else if (range->kind == RANGE_JOIN) {
        need_rows_of(cells, range->left);
        need_rows_of(cells, range->right);
    } else {
        need_output_rows(cells, tree_range_query(range));
    }
}

static void need_input_rows(Cells *cells, const Query *query) {
    if (enforcer_map_get(&cells->takes_rows, query))
        return;
    enforcer_map_put(cells->e, &cells->takes_rows, query, query);
    VEC_EACH (const Range, range, query->from)
        need_rows_of(cells, range);
    need_output_rows(cells, query->left);
    need_output_rows(cells, query->right);
    need_output_rows(cells, query->source);
}

// The rows that other blocks yield have no weight in any case. NULL is allowed.
static void need_output_rows(Cells *cells, const Query *query) {
    if (query && uses_keeps_rows(query))
        need_input_rows(cells, query);
}

// A further column would show in a whole row, so the weight cannot be passed on there.
static WalkStep note_expr(Expr **place, void *data) {
    Cells *cells = data;
    const Expr *expr = *place;
    if (expr->owner && !can_be_weighed(cells, expr))
        need_input_rows(cells, expr->owner);
    if (expr->query && (expr->sublink == SUBLINK_SCALAR || expr->sublink == SUBLINK_ARRAY))
        need_output_rows(cells, expr->query);
    if (expr->kind == EXPR_COLUMN && expr->index == COLUMN_WHOLE_ROW)
        need_rows_of(cells, expr->range);
    return WALK_INTO;
}

static WalkStep note_range(Range **place, void *data) {
    Cells *cells = data;
    const Range *range = *place;
    // Another policy may count how often its own sources' rows are joined to these.
    if (cells->e->weighted || range->one_column ||
        (range->view && enforcer_is_source(cells->e, range->view)))
        need_rows_of(cells, range);
    return scan_skip(place, cells);
}

static WalkStep note_query(Query *query, void *data) {
    Cells *cells = data;
    VEC_EACH (const Cte, cte, query->ctes)
        if (cte->recursive)
            need_input_rows(cells, cte->query);
    // The LIMIT of a block with DISTINCT acts on rows that have been merged.
    Query before_limit = *query;
    if (query->distinct)
        before_limit.limit = before_limit.offset = NULL;
    bool counts_equal_rows = query->kind == QUERY_SET && query->set != SET_UNION && query->all;
    if (tree_is_write(query) || counts_equal_rows ||
        uses_tells_rows_apart(query->aggregated ? query : &before_limit))
        need_input_rows(cells, query);
    return WALK_INTO;
}

void weights_decide(Cells *cells, Query *statement) {
    need_output_rows(cells, statement);
    walk_query(&(Walker){note_expr, note_range, note_query, cells}, statement);
}
