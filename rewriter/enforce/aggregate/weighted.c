#include "rewriter/enforce/aggregate/weighted.h"

#include "base/text.h"
#include "rewriter/enforce/common/constraint.h"
#include "rewriter/enforce/common/layer.h"
#include "sql/tree/infer.h"

// The columns of the block that has the witnesses which count.
enum {
    VALUE,
    WEIGHT,
};

// What the aggregate ranges over: its argument, or the key of WITHIN GROUP.
static Expr *input_of(const Expr *call) {
    return tree_arg(call->within_group ? call->order.items[0] : call, 0);
}

bool weighted_suits(Enforcer *e, const Expr *call) {
    if (!constraint_is_call(call, "percentile_disc percentile_cont mode " WEIGHTED_SPREADS) ||
        call->distinct || call->order.count != call->within_group)
        return false;
    const Type *type = type_base(infer_type(e->arena, input_of(call)));
    if (!call->within_group)
        return type_is(type, "float4 float8");
    // IS NOT NULL would test the fields of a composite value, and USING could sort in any way.
    if (!type || type->category == 'C' || type_is(type, "record") ||
        ((const Expr *)call->order.items[0])->text)
        return false;
    double fraction = constraint_fraction(call);
    return text_equal(call->text, "mode") ? !e->portable : fraction >= 0 && fraction <= 1;
}

Expr *weighted_spread(Arena *arena, const Expr *call, Expr *spread, Expr *n) {
    Expr *degrees = copy_expr(arena, n);
    if (!text_among(call->text, "var_pop stddev_pop"))
        degrees = make_op(arena, degrees, "-", make_integer(arena, 1));
    Expr *divisor = make_form(
        arena, "NULLIF", VEC_OF(arena, make_op(arena, n, "*", degrees), make_integer(arena, 0)));
    // Rounding can take a spread of floats just below zero.
    Expr *variance = make_call(arena, "abs", VEC_OF(arena, make_op(arena, spread, "/", divisor)));
    return text_starts_with(call->text, "stddev")
               ? make_call(arena, "sqrt", VEC_OF(arena, variance))
               : variance;
}

// A block around `rows` that passes on VALUE and WEIGHT and adds windows, and one around that.
typedef struct Windows {
    Arena *arena;
    const Expr *call;
    Query *inner, *result;
} Windows;

static Expr *column(Arena *arena, const Query *block, int index) {
    return make_column(arena, layer_range(block), index);
}

// The aggregate's own sort key, over the VALUE that `block` reads.
static Vec order_in(Arena *arena, const Expr *call, const Query *block) {
    Expr *sort = arena_copy(arena, call->order.items[0], sizeof(Expr));
    sort->args = VEC_OF(arena, column(arena, block, VALUE));
    return VEC_OF(arena, sort);
}

// Adds name(argument) OVER (), or OVER the aggregate's order. Returns its column in the result.
static Expr *add_window(const Windows *w, const char *name, int argument, bool ordered) {
    Expr *call = make_call(w->arena, name, VEC_OF(w->arena, column(w->arena, w->inner, argument)));
    call->window = ARENA_NEW(w->arena, Window);
    if (ordered)
        call->window->order = order_in(w->arena, w->call, w->inner);
    return column(w->arena, w->result, make_target(w->arena, w->inner, call, NULL));
}

static Expr *as_float(Arena *arena, Expr *number) {
    return make_cast_builtin(arena, number, "float8");
}

static Expr *percentile_disc(const Windows *w) {
    Arena *arena = w->arena;
    Expr *wanted = make_op(arena, as_float(arena, tree_arg(w->call, 0)), "*",
                           as_float(arena, add_window(w, "sum", WEIGHT, false)));
    Expr *first = make_aggregate(arena, w->result, "percentile_disc",
                                 as_float(arena, make_integer(arena, 0)));
    first->within_group = true;
    first->order = order_in(arena, w->call, w->result);
    first->filter =
        make_op(arena, as_float(arena, add_window(w, "sum", WEIGHT, true)), ">=", wanted);
    return first;
}

static Expr *rounded(Arena *arena, const char *direction, const Expr *number) {
    return make_call(arena, direction, VEC_OF(arena, copy_expr(arena, number)));
}

// The value at a place in the order, which is counted from 0. Rounding can put the last place of a
// huge bag beyond its end, so the last value always qualifies.
static Expr *value_at(const Windows *w, const Expr *upto, const Expr *total, Expr *place) {
    Arena *arena = w->arena;
    const Expr *sort = w->call->order.items[0];
    Expr *value = column(arena, w->result, VALUE);
    if (!type_is(infer_type(arena, value), "interval time"))
        value = as_float(arena, value);
    else
        value = make_cast_builtin(arena, value, "interval");
    Expr *first = make_aggregate(arena, w->result, sort->descending ? "max" : "min", value);
    first->filter = make_or(arena, make_op(arena, copy_expr(arena, upto), ">", place),
                            make_op(arena, copy_expr(arena, upto), "=", copy_expr(arena, total)));
    return first;
}

// Interpolates between the values on both sides of the place p * (total - 1).
static Expr *percentile_cont(const Windows *w) {
    Arena *arena = w->arena;
    Expr *total = as_float(arena, add_window(w, "sum", WEIGHT, false));
    Expr *upto = as_float(arena, add_window(w, "sum", WEIGHT, true));
    Expr *place = make_op(arena, as_float(arena, tree_arg(w->call, 0)), "*",
                          make_op(arena, total, "-", make_integer(arena, 1)));
    Expr *low = value_at(w, upto, total, rounded(arena, "floor", place));
    Expr *high = value_at(w, upto, total, rounded(arena, "ceil", place));
    Expr *share = make_aggregate(arena, w->result, "min",
                                 make_op(arena, place, "-", rounded(arena, "floor", place)));
    Expr *step = make_op(arena, make_op(arena, high, "-", copy_expr(arena, low)), "*", share);
    return make_case(arena, make_op(arena, copy_expr(arena, share), "=", make_integer(arena, 0)),
                     copy_expr(arena, low), make_op(arena, low, "+", step));
}

static Expr *weighted_sum(const Windows *w, Expr *value) {
    Expr *weight = as_float(w->arena, column(w->arena, w->result, WEIGHT));
    return make_aggregate(w->arena, w->result, "sum",
                          value ? make_op(w->arena, weight, "*", value) : weight);
}

// The values are measured from the least, which keeps the sums small, and those of equal values at
// exactly zero.
static Expr *spread(const Windows *w) {
    Arena *arena = w->arena;
    Expr *x = make_op(arena, as_float(arena, column(arena, w->result, VALUE)), "-",
                      as_float(arena, add_window(w, "min", VALUE, false)));
    Expr *squares = weighted_sum(w, make_op(arena, copy_expr(arena, x), "*", copy_expr(arena, x)));
    Expr *sum = weighted_sum(w, x);
    return weighted_spread(arena, w->call,
                           make_op(arena, make_op(arena, weighted_sum(w, NULL), "*", squares), "-",
                                   make_op(arena, copy_expr(arena, sum), "*", sum)),
                           weighted_sum(w, NULL));
}

// SELECT v FROM rows GROUP BY v ORDER BY sum(weight) DESC, v LIMIT 1
static Query *mode(Enforcer *e, const Expr *call, Query *rows) {
    Arena *arena = e->arena;
    Query *result = layer_wrap(e, rows, 1);
    Expr *heaviest =
        make_sort(arena, make_aggregate(arena, result, "sum", column(arena, result, WEIGHT)));
    heaviest->descending = true;
    result->group = VEC_OF(arena, column(arena, result, VALUE));
    result->order = VEC_OF(arena, heaviest, order_in(arena, call, result).items[0]);
    result->limit = make_integer(arena, 1);
    return result;
}

// The value is computed only for the rows that pass the aggregate's FILTER, since it may fail.
Query *weighted_query(Enforcer *e, Expr *call, Range *witnesses, Expr *weight) {
    Arena *arena = e->arena;
    Query *rows = make_select(arena, witnesses);
    Expr *value = input_of(call);
    make_target(arena, rows, value, NULL);
    make_target(arena, rows, weight, NULL);
    value = copy_expr(arena, value);
    rows->where = make_is(arena, call->filter ? make_case(arena, call->filter, value, NULL) : value,
                          "NOT NULL");
    if (text_equal(call->text, "mode"))
        return mode(e, call, rows);
    Windows w = {arena, call, layer_wrap(e, rows, WEIGHT + 1), NULL};
    w.result = layer_wrap(e, w.inner, 0);
    make_target(arena, w.result,
                text_equal(call->text, "percentile_disc")   ? percentile_disc(&w)
                : text_equal(call->text, "percentile_cont") ? percentile_cont(&w)
                                                            : spread(&w),
                NULL);
    return w.result;
}
