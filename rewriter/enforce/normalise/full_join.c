#include "rewriter/enforce/normalise/full_join.h"

#include "rewriter/enforce/common/layer.h"
#include "rewriter/enforce/normalise/normalise.h" // recursion

// Moves one side of the join into a CTE of `result`. Returns the use of it in `result`, and adds
// another to `pairs`, whose next column is the row's number.
static Range *number_rows(Enforcer *e, Range *side, Query *result, Query *pairs) {
    Arena *arena = e->arena;
    Query *rows = make_select(arena, side);
    Expr *number = make_call(arena, "row_number", (Vec){0});
    number->window = ARENA_NEW(arena, Window);
    make_target(arena, rows, number, NULL);
    Cte *cte = ARENA_NEW(arena, Cte);
    *cte = (Cte){.name = "side", .position = -1, .query = rows, .materialized = "MATERIALIZED"};
    enforcer_map_put(e, &e->normalised, cte, cte);
    vec_push(arena, &result->ctes, cte);

    Range *returned = make_cte_range(arena, cte), *paired = make_cte_range(arena, cte);
    paired->judged_elsewhere = true;
    Rewiring for_result = layer_rewiring(e, rows->from, rows, returned),
             for_pairs = layer_rewiring(e, rows->from, rows, paired);
    walk_query_exprs(&(Walker){.expr = layer_rewire, .data = &for_result}, result);
    walk_query_exprs(&(Walker){.expr = layer_rewire, .data = &for_pairs}, pairs);
    vec_push(arena, &pairs->from, paired);
    make_target(arena, pairs, make_column(arena, paired, 0), NULL);
    return returned;
}

static Expr *same_number(Arena *arena, Range *side, Range *pairs, int index) {
    return make_op(arena, make_column(arena, side, 0), "=", make_column(arena, pairs, index));
}

void full_join_normalise(Enforcer *e, Query *block, Range **place) {
    Arena *arena = e->arena;
    Range *join = *place;
    Query *result = make_select(arena, NULL), *pairs = make_select(arena, NULL);
    Range *joined = make_query_range(arena, result, NULL);
    Rewiring rewiring = layer_rewiring(e, VEC_OF(arena, join), result, joined);
    *place = layer_one_row(e); // keeps the walk out of the join itself
    walk_query_children(&(Walker){.expr = layer_rewire, .data = &rewiring}, block);
    *place = joined;

    pairs->where = join->on;
    Range *left = number_rows(e, join->left, result, pairs),
          *right = number_rows(e, join->right, result, pairs),
          *matches = make_query_range(arena, normalise_query(e, pairs), NULL);
    Range *half = make_join(arena, JOIN_LEFT, left, matches, same_number(arena, left, matches, 0));
    result->from = VEC_OF(
        arena, make_join(arena, JOIN_FULL, half, right, same_number(arena, right, matches, 1)));
    joined->lateral = layer_outer_columns(e, result).count > 0;
}
