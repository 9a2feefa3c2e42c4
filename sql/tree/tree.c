// Answers simple questions about nodes, such as which columns a range has, and bounds a tree's
// growth.
#include "sql/tree/tree.h"

#include "base/text.h"

enum {
    MOST_GROWTH = 256 << 20
};

size_t tree_growth_limit(const Arena *arena) {
    return arena->bytes * 2 + MOST_GROWTH;
}

bool tree_check_growth(const Arena *arena, size_t limit, Error *error) {
    if (arena->bytes > limit)
        error_refuse(error, "Split it into smaller statements.",
                     "written out, the statement grows by more than %d MB", MOST_GROWTH >> 20);
    return !error_is_set(error);
}

Query *tree_range_query(const Range *range) {
    if (range->kind == RANGE_CTE)
        return range->cte->query;
    return range->kind == RANGE_QUERY ? range->query : NULL;
}

int tree_column_count(const Range *range) {
    const Query *query = tree_range_query(range);
    if (query)
        return query->targets.count + (range->cte ? range->cte->search_columns.count : 0);
    return range->relation ? range->relation->columns.count : range->columns.count;
}

const char *tree_column_name(const Range *range, int index) {
    const Query *query = tree_range_query(range);
    if (!query)
        return tree_column(range, index)->name;
    if (index < query->targets.count)
        return tree_target(query, index)->name;
    return range->cte->search_columns.items[index - query->targets.count];
}

const Column *tree_column(const Range *range, int index) {
    if (index < 0 || range->kind == RANGE_QUERY || range->kind == RANGE_CTE)
        return NULL;
    return (range->relation ? range->relation->columns : range->columns).items[index];
}

int tree_find_column(const Relation *relation, const char *name) {
    VEC_EACH (const Column, column, relation->columns)
        if (text_equal(column->name, name))
            return column_at;
    return -1;
}

const Type *tree_row_type(Arena *arena, const Relation *relation) {
    Type row = {.schema = relation->schema, .name = relation->name, .category = 'C'};
    return arena_copy(arena, &row, sizeof row);
}

bool tree_is_constant(const Expr *expr) {
    if (expr->kind == EXPR_OP && expr->args.count == 1 && text_equal(expr->text, "-"))
        return tree_arg(expr, 0)->kind == EXPR_NUMBER;
    return expr->kind <= EXPR_BITS;
}

bool tree_is_untyped(const Expr *expr) {
    return expr->kind == EXPR_NULL || expr->kind == EXPR_STRING || expr->kind == EXPR_PARAM ||
           expr->kind == EXPR_SUPPLIED;
}

void tree_conjuncts(Arena *arena, Expr *expr, Vec *conjuncts) {
    if (expr && expr->kind == EXPR_AND) {
        VEC_EACH (Expr, arg, expr->args)
            tree_conjuncts(arena, arg, conjuncts);
    } else if (expr) {
        vec_push(arena, conjuncts, expr);
    }
}

static void add_leaves(Arena *arena, Range *range, Vec *leaves) {
    if (range->kind != RANGE_JOIN) {
        vec_push(arena, leaves, range);
        return;
    }
    add_leaves(arena, range->left, leaves);
    add_leaves(arena, range->right, leaves);
}

void tree_leaves(Arena *arena, Vec from, Vec *leaves) {
    VEC_EACH (Range, range, from)
        add_leaves(arena, range, leaves);
}
