#include "rewriter/enforce/aggregate/volume.h"

#include "rewriter/enforce/common/layer.h"
#include "rewriter/enforce/common/stop.h"

enum {
    MOST_WITNESSES = 5 * 1000 * 1000,
    MOST_FOR_EACH_ROW = 8, // that many more for each row of a source
    PORTABLE_FACTOR = 20,  // the other engines keep no arrays, and list witnesses faster
    BIG_SOURCE = 2000,
};

typedef struct Packing {
    Query *block;
    Expr *size;
} Packing;

static double source_rows(const Enforcer *e) {
    double rows = 0;
    VEC_EACH (const Relation, source, e->sources)
        rows += source->rows > 0 ? source->rows : 0;
    return rows;
}

bool volume_is_at_risk(const Enforcer *e) {
    return source_rows(e) >= BIG_SOURCE;
}

bool volume_is_limited(const Enforcer *e) {
    return !e->input->observer.add_verdicts || volume_is_at_risk(e);
}

static Expr *demand_few(Enforcer *e, Expr *size) {
    double most = MOST_WITNESSES + MOST_FOR_EACH_ROW * source_rows(e);
    Expr *limit = make_integer(e->arena, (long long)most * (e->portable ? PORTABLE_FACTOR : 1));
    return stop_unless_few(e, make_is(e->arena, make_op(e->arena, size, ">", limit), "NOT TRUE"));
}

Expr *volume_limit_row(Enforcer *e, Expr *size, Expr *value) {
    return make_case(e->arena, demand_few(e, size), value, NULL);
}

// Of a block's several arrays, the biggest counts.
void volume_limit_packing(Enforcer *e, Query *block, Expr *size) {
    VEC_EACH (Packing, packing, e->packings) {
        if (packing->block == block) {
            vec_push(e->arena, &packing->size->args, size);
            return;
        }
    }
    Packing packing = {block, make_form(e->arena, "GREATEST", VEC_OF(e->arena, size))};
    vec_push(e->arena, &e->packings, arena_copy(e->arena, &packing, sizeof packing));
}

// A checkpoint must stay right below the block that it guards.
static bool reads_a_fence(const Query *block) {
    const Range *range = block->from.count == 1 ? block->from.items[0] : NULL;
    return range && range->kind == RANGE_QUERY && range->query->fence;
}

void volume_finish(Enforcer *e) {
    Arena *arena = e->arena;
    VEC_EACH (Packing, packing, e->packings) {
        if (reads_a_fence(packing->block))
            continue;
        Expr *packed = make_call(arena, "sum", VEC_OF(arena, packing->size));
        packed->window = ARENA_NEW(arena, Window);
        *packed->window =
            (Window){.frame = "ROWS", .start = FRAME_UNBOUNDED_PRECEDING, .end = FRAME_CURRENT_ROW};
        Range *rows = layer_push_down_from(e, packing->block);
        packing->block->where = demand_few(
            e, make_column(arena, rows, make_target(arena, rows->query, packed, "packed")));
    }
}
