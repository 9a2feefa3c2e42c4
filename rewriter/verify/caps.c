#include "rewriter/verify/caps.h"

#include "base/text.h"

static bool is_window_over_all(const Expr *expr) {
    const Window *window = expr->window;
    return window && expr->in_constraint && !window->partition.count && !window->order.count &&
           !window->frame;
}

static bool is_aggregating_subquery(const Expr *expr) {
    const Query *query = expr->query;
    return query && !expr->in_constraint && query->aggregated && !query->group.count &&
           query->targets.count == 1 && tree_target(query, 0)->expr->in_constraint;
}

static bool is_running_value(const Expr *expr) {
    return verifier_is(expr, EXPR_CALL, "set_config") && !expr->in_constraint &&
           tree_arg(expr, 0)->kind == EXPR_STRING &&
           text_starts_with(tree_arg(expr, 0)->text, "pgweir.cap_");
}

static bool is_of_all_rows(const Expr *expr, const void *v) {
    return is_aggregating_subquery(expr) || is_running_value(expr) ||
           (expr->kind == EXPR_COLUMN &&
            is_window_over_all(lineage_trace((Verifier *)v, expr).expr));
}

// A verdict that is false, for lack of a REQUIRED source, needs no more.
bool caps_reads_all_rows(Verifier *v, const Expr *part) {
    return verifier_is(part, EXPR_BOOL, "false") || walk_any(part, is_of_all_rows, v);
}

// ---- Writes of one row

static bool varies(const Expr *expr, const void *unused) {
    (void)unused;
    return expr->kind == EXPR_COLUMN || expr->kind == EXPR_CALL || expr->query;
}

static bool has_key_value(Verifier *v, const Query *write) {
    const Relation *table = write->target->relation;
    Vec conditions = {0}, given = {0};
    tree_conjuncts(v->arena, write->where, &conditions);
    VEC_EACH (const Expr, test, conditions)
        for (int i = 0; verifier_is(test, EXPR_OP, "=") && test->args.count == 2 && i < 2; i++) {
            const Expr *side = tree_arg(test, i);
            if (side->kind == EXPR_COLUMN && side->range == write->target && side->index >= 0 &&
                !walk_any(tree_arg(test, !i), varies, NULL))
                vec_push(v->arena, &given, tree_column(side->range, side->index));
        }
    VEC_EACH (const Key, key, table->keys) {
        bool whole = !table->children.count || table->kind == RELATION_PARTITIONED;
        VEC_EACH (const Column, column, key->columns)
            whole &= vec_has(given, column);
        if (whole)
            return true;
    }
    return false;
}

// What the rewriter joins to the first range stands for subqueries, and adds no rows.
static bool yields_one_row(Verifier *v, const Query *query) {
    Vec leaves = {0};
    tree_leaves(v->arena, query->from, &leaves);
    if (query->kind != QUERY_SELECT)
        return query->rows.count == 1;
    if (leaves.count == 0 || (query->aggregated && !query->group.count) ||
        verifier_is(query->limit, EXPR_NUMBER, "1"))
        return true;
    VEC_EACH (const Range, leaf, leaves)
        if (leaf->position >= 0 || !tree_range_query(leaf))
            return false;
    return yields_one_row(v, tree_range_query(leaves.items[0]));
}

// Each update of an upsert stands in for a proposed row, and a cap FOR INSERT has counted those.
static bool needs_no_count(Verifier *v, const Query *write, const Policy *cap) {
    if (write->conflict)
        return verifier_is_for(cap, ACTION_INSERT) || !write->source ||
               yields_one_row(v, write->source);
    return (write->kind == QUERY_UPDATE || write->kind == QUERY_DELETE) && has_key_value(v, write);
}

void caps_check_write(Verifier *v, const Query *write, const Policy *cap, bool reads_all_rows) {
    const Query *earlier = verifier_get(&v->capped, cap);
    verifier_put(v, &v->capped, cap, write);
    if (earlier && earlier != write)
        verifier_fail(v, cap, "two writes are counted apart");
    if (!reads_all_rows && !needs_no_count(v, write, cap))
        verifier_fail(v, cap, "a cap is judged on one row of several");
}
