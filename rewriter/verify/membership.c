#include "rewriter/verify/membership.h"

// Appends the conditions of its joins. Returns whether it is made of tables that `test` reads.
static bool is_tested(Verifier *v, const Range *range, const Expr *test, Vec *conditions) {
    if (range->kind != RANGE_JOIN)
        return range->kind == RANGE_TABLE && walk_mentions(test, VEC_OF(v->arena, range));
    tree_conjuncts(v->arena, range->on, conditions);
    return range->join == JOIN_INNER && is_tested(v, range->left, test, conditions) &&
           is_tested(v, range->right, test, conditions);
}

const Expr *membership_stop(Verifier *v, const Query *block) {
    if (!verifier_get(&v->asked, block) || !block->where)
        return NULL;
    Vec conditions = {0}, repeated = {0};
    tree_conjuncts(v->arena, block->where, &conditions);
    const Expr *cast = conditions.items[--conditions.count];
    const Expr *choice = verifier_is_boolean_cast(cast) ? tree_arg(cast, 0) : NULL;
    if (!choice || !verifier_is_choice(choice) ||
        !verifier_is(tree_arg(choice, 2), EXPR_STRING, "f"))
        return NULL;
    VEC_EACH (const Range, range, block->from)
        if (!is_tested(v, range, tree_arg(choice, 0), &conditions))
            return NULL;
    tree_conjuncts(v->arena, tree_arg(choice, 0), &repeated);
    if (repeated.count != conditions.count)
        return NULL;
    VEC_EACH (const Expr, condition, conditions)
        if (!tree_equal(condition, repeated.items[condition_at]))
            return NULL;
    return cast;
}
