#include "rewriter/enforce/common/mask_columns.h"

#include "base/text.h"
#include "sql/tree/walk.h"

static Range *source_of(const Policy *policy) {
    return ((const Source *)policy->sources.items[0])->row;
}

static bool is_column(const Expr *expr, const void *wanted) {
    const Expr *column = wanted;
    return expr->kind == EXPR_COLUMN && expr->range == column->range &&
           (expr->index == column->index || expr->index == COLUMN_WHOLE_ROW);
}

static bool reads(const Policy *policy, const Expr *expr, const char *name) {
    Range *row = source_of(policy);
    return walk_any(expr, is_column,
                    &(Expr){.range = row, .index = tree_find_column(row->relation, name)});
}

static bool reads_masked(const Policy *policy, const Expr *expr) {
    VEC_EACH (const ColumnMask, mask, policy->masks)
        if (reads(policy, expr, mask->column))
            return true;
    return false;
}

static bool depends_on(const Policy *policy, const char *name) {
    VEC_EACH (const ColumnMask, mask, policy->masks)
        if (text_equal(mask->column, name) ||
            (reads(policy, mask->value, name) && reads_masked(policy, mask->value)))
            return true;
    return reads(policy, policy->constraint, name);
}

Vec mask_columns_of(Arena *arena, const Policy *policy) {
    Vec names = {0};
    VEC_EACH (const Column, column, source_of(policy)->relation->columns)
        if (depends_on(policy, column->name))
            vec_push(arena, &names, column->name);
    return names;
}
