#include "rewriter/enforce/aggregate/partial_push.h"

#include "rewriter/enforce/common/grouping.h"
#include "rewriter/enforce/common/layer.h"
#include "rewriter/enforce/common/repeatable.h"

// Copies are limited because each nested grouping doubles the size of all that lies below it.
enum {
    MOST_COPIES = 6
};

// Compares a key of the two copies, with NULL equal to NULL. PostgreSQL cannot use a hash join for
// IS NOT DISTINCT FROM, so there it is written as:
//     ARRAY[a.k] = ARRAY[b.k] AND (a.k IS NULL) = (b.k IS NULL)
static Expr *same_key(Enforcer *e, Range *a, Range *b, int index) {
    Arena *arena = e->arena;
    Expr *sides[2][2];
    for (int side = 0; side < 2; side++) {
        Expr *key = make_column(arena, side ? b : a, index);
        sides[0][side] = e->portable ? key : make_expr(arena, EXPR_ARRAY, VEC_OF(arena, key));
        sides[1][side] = make_is(arena, copy_expr(arena, key), "NULL");
    }
    if (!e->portable)
        return make_and(arena, make_op(arena, sides[0][0], "=", sides[0][1]),
                        make_op(arena, sides[1][0], "=", sides[1][1]));
    Expr *same = make_expr(arena, EXPR_DISTINCT, VEC_OF(arena, sides[0][0], sides[0][1]));
    same->negated = true;
    return same;
}

// Sorts the groups, so that all are computed before the first is returned. Otherwise a cursor could
// compute a part of one copy in a later FETCH, after the client has changed a setting.
static void compute_at_once(Enforcer *e, Query *groups) {
    if (!e->portable && groups->group.count)
        groups->order =
            VEC_OF(e->arena, make_sort(e->arena, make_aggregate(e->arena, groups, "count", NULL)));
}

bool partial_push_split(Enforcer *e, Query *query) {
    Query input = {.from = query->from, .where = query->where, .group = query->group};
    if (e->copies >= MOST_COPIES || layer_has_grouping_sets(query) || !repeatable_query(e, &input))
        return false;
    e->copies++;
    Range *values = grouping_split(e, query);
    Query *annotated = values->query;
    Range *annotations = make_query_range(e->arena, annotated, NULL);
    compute_at_once(e, annotated);
    values->query = copy_query(e->arena, annotated);
    values->judged_elsewhere = true;

    Expr *on = NULL;
    annotated->targets.count = annotated->group.count;
    for (int i = 0; i < annotated->group.count; i++)
        on = make_and(e->arena, on, same_key(e, values, annotations, i));
    if (!on)
        make_target(e->arena, annotated, make_aggregate(e->arena, annotated, "count", NULL), NULL);
    query->from = VEC_OF(e->arena, make_join(e->arena, JOIN_INNER, values, annotations, on));
    return true;
}
