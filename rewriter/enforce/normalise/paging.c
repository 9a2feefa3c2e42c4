#include "rewriter/enforce/normalise/paging.h"

#include "rewriter/enforce/common/layer.h"
#include "rewriter/enforce/common/repeatable.h"
#include "rewriter/enforce/normalise/pending.h"

static Expr *sort_key(const Query *block, const Expr *sort) {
    Expr *key = tree_arg(sort, 0);
    return key->kind == EXPR_OUTPUT ? tree_target(block, key->index)->expr : key;
}

// The keys are evaluated on both sides of the LIMIT, and the select list only for the rows after
// it.
static bool can_limit_first(Enforcer *e, const Query *block) {
    if (!block->limit || !block->order.count || !block->from.count || block->distinct_on.count ||
        block->locks.count || layer_has_window(block) || layer_returns_sets(block))
        return false;
    VEC_EACH (const Expr, sort, block->order) {
        const Expr *key = sort_key(block, sort);
        if (!walk_has_kind(key, EXPR_COLUMN) || walk_has_kind(key, EXPR_SUBQUERY) ||
            !repeatable_expr(e, key))
            return false;
    }
    bool pending = false;
    VEC_EACH (const Target, target, block->targets) {
        if (walk_is_volatile(target->expr))
            return false;
        pending |= pending_within(e, target->expr);
    }
    return pending;
}

void paging_limit_first(Enforcer *e, Query *block) {
    if (e->portable || !can_limit_first(e, block))
        return;
    Vec order = {0};
    VEC_EACH (const Expr, sort, block->order) {
        Expr *copy = copy_expr(e->arena, sort);
        copy->args.items[0] = copy_expr(e->arena, sort_key(block, sort));
        vec_push(e->arena, &order, copy);
    }
    Query *page = layer_push_down_from(e, block)->query;
    page->order = order;
    page->limit = block->limit;
    page->offset = block->offset;
    page->with_ties = block->with_ties;
    block->limit = block->offset = NULL;
    block->with_ties = false;
}
