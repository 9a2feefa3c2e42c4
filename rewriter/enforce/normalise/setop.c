#include "rewriter/enforce/normalise/setop.h"

#include "rewriter/enforce/common/layer.h"
#include "rewriter/enforce/normalise/checkpoint.h"
#include "rewriter/enforce/normalise/normalise.h" // recursion
#include "rewriter/enforce/provenance/flow.h"

// Moves WITH, ORDER BY, LIMIT and OFFSET to another block. Here ORDER BY names only output columns,
// by number, so it is valid in either block.
static void move_ending(Query *from, Query *to) {
    to->ctes = from->ctes;
    to->recursive = from->recursive;
    to->order = from->order;
    to->limit = from->limit;
    to->offset = from->offset;
    to->with_ties = from->with_ties;
    from->ctes = from->order = (Vec){0};
    from->limit = from->offset = NULL;
    from->with_ties = from->recursive = false;
}

Query *setop_distinct(Enforcer *e, Query *rows) {
    Query ending = {0};
    move_ending(rows, &ending);
    Query *grouped = layer_wrap(e, rows, rows->targets.count);
    move_ending(&ending, grouped);
    grouped->aggregated = true;
    for (int i = 0; i < grouped->targets.count; i++)
        vec_push(e->arena, &grouped->group, layer_target(e, grouped, i));
    if (grouped->group.count == 0)
        vec_push(e->arena, &grouped->group, make_bool(e->arena, true));
    return grouped;
}

// The rows of both sides, grouped, with a column that tells the sides apart.
typedef struct Sides {
    Enforcer *e;
    Query *grouped, *both;
    int is_left;
} Sides;

static Expr *on_side(const Sides *sides, bool left) {
    Expr *is_left = make_column(sides->e->arena, layer_range(sides->grouped), sides->is_left);
    return left ? is_left : make_not(sides->e->arena, is_left);
}

static Expr *count_side(const Sides *sides, bool left) {
    Expr *count = make_aggregate(sides->e->arena, sides->grouped, "count", NULL);
    count->filter = on_side(sides, left);
    return count;
}

// The flow of the witnesses that a group gets from one side.
static Flow *merge_side(const Sides *sides, bool left) {
    Enforcer *e = sides->e;
    Flow *none = flow_product(e, (Vec){0});
    Flow *side = left ? flow_union(e, flow_of(e, sides->both->left), none, false)
                      : flow_union(e, none, flow_of(e, sides->both->right), false);
    Flow *rows =
        flow_product(e, VEC_OF(e->arena, flow_subquery(e, layer_range(sides->grouped), side)));
    return flow_merge(e, sides->grouped, rows, on_side(sides, left));
}

static void add_flag(Enforcer *e, Query *side, bool value) {
    if (side->kind != QUERY_SET) {
        layer_export(e, side, make_bool(e->arena, value), NULL);
        return;
    }
    add_flag(e, side->left, value);
    add_flag(e, side->right, value);
    make_target(e->arena, side, NULL, NULL);
}

// Repeats each group's row `copies` times, for INTERSECT ALL and EXCEPT ALL.
static Query *repeated(Enforcer *e, Query *grouped, Expr *copies) {
    Query ending = {0};
    move_ending(grouped, &ending);
    Query *outer = layer_wrap(e, grouped, grouped->targets.count);
    move_ending(&ending, outer);
    Expr *count =
        make_column(e->arena, layer_range(outer), make_target(e->arena, grouped, copies, NULL));
    vec_push(e->arena, &outer->from, layer_repeat(e, count));
    return outer;
}

// Rewrites INTERSECT or EXCEPT so that it counts how often each side has a row:
//     a INTERSECT b
//     SELECT x FROM (SELECT x, true l FROM a UNION ALL SELECT x, false FROM b) GROUP BY x
//     HAVING LEAST(count(*) FILTER (WHERE l), count(*) FILTER (WHERE NOT l)) > 0
static Query *compare_sides(Enforcer *e, Query *query) {
    Arena *arena = e->arena;
    bool intersects = query->set == SET_INTERSECT, all = query->all;
    query->set = SET_UNION;
    query->all = true;
    Sides sides = {e, setop_distinct(e, query), query, 0};
    add_flag(e, query->left, true);
    add_flag(e, query->right, false);
    sides.is_left = make_target(arena, query, NULL, NULL);

    Vec merges = VEC_OF(arena, merge_side(&sides, true));
    Expr *copies = NULL;
    if (intersects) {
        vec_push(arena, &merges, merge_side(&sides, false));
        copies = make_form(arena, "LEAST",
                           VEC_OF(arena, count_side(&sides, true), count_side(&sides, false)));
    } else {
        copies = make_op(arena, count_side(&sides, true), "-", count_side(&sides, false));
    }
    flow_set(e, sides.grouped, flow_product(e, merges));
    sides.grouped->having =
        intersects || all ? make_op(arena, copy_expr(arena, copies), ">", make_integer(arena, 0))
                          : make_op(arena, count_side(&sides, false), "=", make_integer(arena, 0));
    return all ? repeated(e, sides.grouped, copies) : sides.grouped;
}

Query *setop_normalise(Enforcer *e, Query *query) {
    bool left_carries = e->weighted || enforcer_count_scans(e, query->left, NULL) > 0;
    query->left = normalise_query(e, query->left);
    query->right = normalise_query(e, query->right);
    if (query->set == SET_EXCEPT)
        query->right = checkpoint_guard(e, query->right, CONSTRUCT_EXCEPT);
    if (query->set == SET_UNION ? query->all : query->set == SET_EXCEPT && !left_carries)
        return query;
    if (query->set != SET_UNION)
        return compare_sides(e, query);
    query->all = true;
    return setop_distinct(e, query);
}
