#include "rewriter/verify/stage.h"

#include "base/text.h"

// If the condition equates a column of the target with the same one of a locked scan, returns its
// name.
static const char *equated_column(Verifier *v, const Query *write, const Expr *condition) {
    if (!verifier_is(condition, EXPR_OP, "=") || condition->args.count != 2 ||
        !text_equal(condition->schema, "pg_catalog"))
        return NULL;
    const Expr *own = tree_arg(condition, 0);
    Trace other = lineage_trace(v, tree_arg(condition, 1));
    if (own->kind != EXPR_COLUMN || own->range != write->target || !other.block ||
        other.expr->kind != EXPR_COLUMN || other.expr->index != own->index ||
        verifier_scanned(other.expr->range) != own->range->relation ||
        !text_equal(other.expr->text, own->text) || !(v->portable || other.block->locks.count))
        return NULL;
    return own->index >= 0 ? tree_column_name(own->range, own->index) : own->text;
}

bool stage_finds_rows(Verifier *v, const Query *write) {
    if ((write->kind != QUERY_UPDATE && write->kind != QUERY_DELETE) || write->from.count != 1)
        return false;
    const Relation *relation = write->target->relation;
    Vec conditions = {0}, equated = {0};
    tree_conjuncts(v->arena, write->where, &conditions);
    VEC_EACH (const Expr, condition, conditions) {
        const char *name = equated_column(v, write, condition);
        // A condition that reads no row, such as a check of privileges, ties nothing.
        if (!walk_has_kind(condition, EXPR_COLUMN) && !walk_has_kind(condition, EXPR_SUBQUERY))
            continue;
        if (!name)
            return false;
        vec_push(v->arena, &equated, name);
    }
    VEC_EACH (const Key, key, relation->keys) {
        bool whole = true;
        VEC_EACH (const Column, column, key->columns)
            whole &= vec_find_text(equated, column->name) >= 0;
        if (whole)
            return true;
    }
    return vec_find_text(equated, "ctid") >= 0 &&
           (relation->children.count == 0 || vec_find_text(equated, "tableoid") >= 0);
}
