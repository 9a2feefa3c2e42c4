#include "rewriter/enforce/aggregate/dependence.h"

#include "base/text.h"
#include "rewriter/enforce/common/layer.h"
#include "rewriter/enforce/provenance/collation.h"
#include "sql/tree/infer.h"

// Whether the expression has one value in each group. Its equal values must be identical.
static bool is_key(Enforcer *e, const Query *block, const Expr *expr) {
    bool found = false;
    VEC_EACH (const Expr, key, block->group)
        found |= tree_equal(key, expr);
    return found && expr->kind == EXPR_COLUMN &&
           type_is(infer_type(e->arena, expr),
                   "int2 int4 int8 bool date timestamp timestamptz uuid text varchar") &&
           !collation_varies_within(e, expr);
}

// Appends the conjuncts of each ON that a row meets if it has one of `range`. Returns whether
// `item` contains that range.
static bool add_join_conditions(Arena *arena, const Range *item, const Range *range, Vec *met) {
    if (item->kind != RANGE_JOIN)
        return item == range;
    bool left = add_join_conditions(arena, item->left, range, met);
    bool right = add_join_conditions(arena, item->right, range, met);
    if ((left && item->join == JOIN_INNER) || (right && item->join <= JOIN_LEFT))
        tree_conjuncts(arena, item->on, met);
    return left || right;
}

static bool equals_key(Enforcer *e, const Query *block, Vec met, const Expr *column) {
    VEC_EACH (const Expr, test, met) {
        bool equates = test->kind == EXPR_OP && test->args.count == 2 &&
                       text_equal(test->text, "=") &&
                       (!test->schema || text_equal(test->schema, "pg_catalog"));
        for (int side = 0; equates && side < 2; side++) {
            const Expr *other = tree_arg(test, 1 - side);
            if (tree_equal(tree_arg(test, side), column) && is_key(e, block, other) &&
                type_same(infer_type(e->arena, column), infer_type(e->arena, other)) &&
                !collation_varies_within(e, column))
                return true;
        }
    }
    return is_key(e, block, column);
}

bool dependence_on_keys(Enforcer *e, const Query *block, Range *range) {
    const Query *query = tree_range_query(range);
    if (query->kind != QUERY_SELECT || !query->aggregated || layer_has_grouping_sets(query))
        return false;
    Vec outer = range->lateral ? layer_outer_columns(e, query) : (Vec){0}, met = {0};
    VEC_EACH (const Expr, column, outer)
        if (!is_key(e, block, column))
            return false;
    tree_conjuncts(e->arena, block->where, &met);
    VEC_EACH (const Range, item, block->from)
        add_join_conditions(e->arena, item, range, &met);
    VEC_EACH (const Expr, key, query->group) {
        bool determined = false;
        VEC_EACH (const Target, target, query->targets)
            determined |= tree_equal(target->expr, key) &&
                          equals_key(e, block, met, make_column(e->arena, range, target_at));
        if (!determined)
            return false;
    }
    return true;
}
