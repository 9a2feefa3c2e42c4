#include "rewriter/enforce/aggregate/sketch.h"

#include "base/text.h"
#include "rewriter/enforce/aggregate/aggregate.h"
#include "rewriter/enforce/common/constraint.h"
#include "rewriter/enforce/common/grouping.h"
#include "sql/tree/infer.h"

#include <stdlib.h>

// A sketch proves counts only up to MOST_PROVED, since it takes very many values to set nearly all
// of its 64 bits.
enum {
    SKETCH_BITS = 64,
    SKETCH_SHIFT = 6,
    MOST_PROVED = 50,
};

Expr *sketch_hash(Arena *arena, const Expr *value) {
    const Type *type = infer_type(arena, value);
    const char *function = type_is(type, "int2 int4")      ? "hashint4"
                           : type_is(type, "int8")         ? "hashint8"
                           : type_is(type, "text varchar") ? "hashtext"
                           : type_is(type, "bpchar")       ? "hashbpchar"
                           : type_is(type, "numeric")      ? "hash_numeric"
                           : type_is(type, "uuid")         ? "uuid_hash"
                                                           : NULL;
    return function ? make_call(arena, function, VEC_OF(arena, value)) : NULL;
}

// Makes another aggregate over the bag, with the same FILTER as `count`.
static Expr *like_count(Arena *arena, const Expr *count, const char *name, Expr *arg) {
    Expr *call = make_call(arena, name, arg ? VEC_OF(arena, arg) : (Vec){0});
    call->star = !arg;
    call->over_bag = true;
    call->filter = count->filter;
    call->type = type_builtin(arena, "int8");
    return call;
}

Expr *sketch_bit(Arena *arena, Expr *hash) {
    return make_op(arena, make_cast_builtin(arena, make_integer(arena, 1), "int8"), "<<",
                   make_op(arena, hash, "&", make_integer(arena, SKETCH_BITS - 1)));
}

Expr *sketch_count(Arena *arena, Expr *sketch) {
    Type *bits = arena_copy(arena, type_builtin(arena, "bit"), sizeof *bits);
    bits->modifiers = VEC_OF(arena, arena_printf(arena, "%d", SKETCH_BITS));
    return make_call(arena, "bit_count", VEC_OF(arena, make_cast(arena, sketch, bits)));
}

static Expr *set_bits(const Application *application, const Expr *count, Expr *hash) {
    Arena *arena = application->e->arena;
    Expr *sketch = like_count(arena, count, "bit_or", sketch_bit(arena, hash));
    return sketch_count(arena, aggregate_over_bag(application, sketch));
}

bool sketch_can_bound(Arena *arena, const Expr *comparison) {
    if (comparison->kind != EXPR_OP || comparison->args.count != 2 ||
        !text_equal(comparison->schema, "pg_catalog") || !text_among(comparison->text, "> >="))
        return false;
    const Expr *count = tree_arg(comparison, 0), *limit = tree_arg(comparison, 1);
    return count->over_bag && count->distinct && constraint_is_call(count, "count") &&
           limit->kind == EXPR_NUMBER && strtod(limit->text, NULL) <= MOST_PROVED &&
           sketch_hash(arena, tree_arg(count, 0));
}

// Finds the outermost grouping or union that a slot passes through. `nested` is set for a union, or
// if the slot has been grouped before.
static const Flow *outer_merge(const Flow *flow, int slot, bool *nested) {
    while (flow->kind != FLOW_MERGE && flow->kind != FLOW_UNION) {
        const Slot *at = &flow->slots[slot];
        flow = flow_child(flow, at->child);
        slot = at->inner;
    }
    *nested = flow->kind == FLOW_UNION || !flow_child(flow, 0)->slots[slot].flat;
    return flow;
}

static Expr *upper_bound(const Application *application, const Expr *count) {
    const Expr *value = tree_arg(count, 0);
    const Column *column =
        value->kind == EXPR_COLUMN ? tree_column(value->range, value->index) : NULL;
    // A NOT NULL column is counted with count(*), which the query often computes anyway.
    return aggregate_over_bag(application,
                              like_count(application->e->arena, count, "count",
                                         column && column->not_null ? NULL : (Expr *)value));
}

Expr *sketch_bound(const Application *application, const Expr *comparison) {
    Enforcer *e = application->e;
    Arena *arena = e->arena;
    Bound bound = application->subject->bound;
    if (application->slots.count != 1 || !sketch_can_bound(arena, comparison) ||
        flow_is_flat(application->subject->flow, application->slots) ||
        !constraint_is_monotone(application->active->policy->constraint))
        return NULL;
    const Expr *count = tree_arg(comparison, 0), *limit = tree_arg(comparison, 1);
    bool nested = false;
    const Flow *merge = outer_merge(application->subject->flow, application->slots.of[0], &nested);
    Expr *hash = sketch_hash(arena, tree_arg(count, 0));
    bool small = merge->query && grouping_has_small_groups(e, merge->query);
    if (small && !nested)
        return NULL;
    if (bound == BOUND_UPPER && (nested || application->subject->flow->children.count > 1))
        return make_bool(arena, true);
    Expr *estimate =
        bound == BOUND_UPPER ? upper_bound(application, count) : set_bits(application, count, hash);
    // In small groups one collision leaves a row undecided. So a second sketch
    // uses other bits of the hash, and the higher bound counts.
    if (bound == BOUND_LOWER && small)
        estimate = make_form(
            arena, "GREATEST",
            VEC_OF(arena, estimate,
                   set_bits(application, count,
                            make_op(arena, hash, ">>", make_integer(arena, SKETCH_SHIFT)))));
    return make_op(
        arena, estimate, comparison->text,
        application_copy_at(application, limit, application->subject->flow, application->slots));
}
