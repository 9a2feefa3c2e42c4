// Drops unused columns, working from the outermost query inwards.
#include "sql/dialect/reshape/prune.h"

#include "sql/tree/walk.h"

typedef struct Pruning {
    Arena *arena;
    Map used; // from the address of a Range to a flag for each of its columns
} Pruning;

static bool *flags_of(Pruning *pruning, const Range *range) {
    void **place = map_place(pruning->arena, &pruning->used, &range, sizeof range);
    if (!*place)
        *place = ARENA_ARRAY(pruning->arena, bool, tree_column_count(range) + 1);
    return *place;
}

static WalkStep note_use(Expr **place, void *data) {
    if ((*place)->kind == EXPR_COLUMN)
        flags_of(data, (*place)->range)[(*place)->index] = true;
    return WALK_INTO;
}

static bool has_values(const Query *query) {
    return query->kind == QUERY_SET ? has_values(query->left) || has_values(query->right)
                                    : query->kind == QUERY_VALUES;
}

static void prune(Pruning *pruning, Query *query, const bool *used);

// Prunes the derived tables in a FROM item. The first column always stays, because it may be an
// aggregate or a series, which decides how many rows there are.
static void prune_range(Pruning *pruning, Range *range) {
    if (range->kind == RANGE_JOIN) {
        walk_expr(&(Walker){.expr = note_use, .data = pruning}, &range->on);
        prune_range(pruning, range->right);
        prune_range(pruning, range->left);
    } else if (range->kind == RANGE_QUERY) {
        bool *used = flags_of(pruning, range);
        used[0] = true;
        prune(pruning, range->query, has_values(range->query) ? NULL : used);
    }
}

// Drops the targets that `used` does not flag, and then prunes the query's FROM. If `used` is NULL,
// every target stays.
static void prune(Pruning *pruning, Query *query, const bool *used) {
    if (query->kind == QUERY_SET) {
        prune(pruning, query->left, used);
        prune(pruning, query->right, used);
        return;
    }
    VEC_EACH (Target, target, query->targets)
        if (used && !used[target_at])
            target->expr = NULL;
    walk_query_exprs(&(Walker){.expr = note_use, .data = pruning}, query);
    VEC_EACH (Range, range, query->from)
        prune_range(pruning, range);
}

void prune_query(Translation *t, Query *query) {
    prune(&(Pruning){.arena = t->arena}, query, NULL);
}
