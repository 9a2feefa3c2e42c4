#include "rewriter/enforce/aggregate/sets.h"

#include "base/text.h"
#include "rewriter/enforce/common/constraint.h"
#include "rewriter/enforce/common/grouping.h"
#include "rewriter/enforce/provenance/annotation.h"
#include "rewriter/enforce/provenance/collation.h"
#include "sql/tree/infer.h"

#include <stdlib.h>

enum {
    MOST_COMPARED = 1000 * 1000 * 1000,
    // Sets that may be bigger are sorted to drop their repeats, which is then cheaper than
    // unpacking all of them.
    MOST_UNSORTED = 16,
};

// ---- How many values matter

typedef struct Comparisons {
    const Expr *count;
    double greatest; // of the numbers that it is compared with, or -1
} Comparisons;

static bool is_comparison(const Expr *expr) {
    return expr->kind == EXPR_BETWEEN || expr->kind == EXPR_IN ||
           (expr->kind == EXPR_OP && text_equal(expr->schema, "pg_catalog") &&
            text_among(expr->text, "= <> < <= > >="));
}

// Notes each comparison of the count with numbers, and stops at any other use of it.
static WalkStep note_comparison(Expr **place, void *data) {
    Comparisons *comparisons = data;
    const Expr *expr = *place;
    if (!is_comparison(expr) || !vec_has(expr->args, comparisons->count))
        return expr == comparisons->count ? WALK_STOP : WALK_INTO;
    VEC_EACH (const Expr, arg, expr->args) {
        if (arg != comparisons->count && arg->kind != EXPR_NUMBER)
            return WALK_STOP;
        double number = arg->kind == EXPR_NUMBER ? strtod(arg->text, NULL) : 0;
        comparisons->greatest = number > comparisons->greatest ? number : comparisons->greatest;
    }
    return WALK_PAST;
}

// A collation would be lost where a set is unpacked.
bool sets_suit(const Application *application, const BagAggregate *aggregate, Sets *sets) {
    Enforcer *e = application->e;
    const Expr *call = aggregate->call;
    Expr *constraint = (Expr *)application->active->policy->constraint;
    Comparisons comparisons = {call, -1};
    if (e->portable || !call->distinct || !constraint_is_call(call, "count") ||
        collation_varies(e, tree_arg(call, 0)) ||
        walk_expr(&(Walker){.expr = note_comparison, .data = &comparisons}, &constraint) ||
        comparisons.greatest < 0 || comparisons.greatest > MOST_COMPARED)
        return false;
    const Type *type = type_base(infer_type(e->arena, tree_arg(call, 0)));
    *sets = (Sets){type_without_modifiers(e->arena, type), (long long)comparisons.greatest + 1};
    return type && type->ordered && !type->array && type->category != 'C' && type->category != 'P';
}

// ---- Building sets

static Expr *size_of(Arena *arena, const Expr *set) {
    return make_call(arena, "cardinality", VEC_OF(arena, copy_expr(arena, set)));
}

static Expr *is_full(Arena *arena, const Expr *set) {
    return make_op(arena, size_of(arena, set), "=", make_integer(arena, 0));
}

static Expr *full_if(Arena *arena, const Sets *sets, Expr *condition, Expr *otherwise) {
    Expr *full = make_cast(arena, make_string(arena, "{}"), type_array_of(arena, sets->element));
    return make_case(arena, condition, full, otherwise);
}

Expr *sets_of_value(Enforcer *e, const Sets *sets, Expr *value) {
    Arena *arena = e->arena;
    Expr *set = make_expr(arena, EXPR_ARRAY, VEC_OF(arena, make_cast(arena, value, sets->element)));
    return make_case(arena, make_is(arena, copy_expr(arena, value), "NOT NULL"), set, NULL);
}

// Turns array_agg(v) into this, of which the backend computes the aggregate once:
//     CASE WHEN cardinality(<s>) >= full THEN '{}' ELSE <s> END
//     <s>:  array_agg(DISTINCT v) FILTER (WHERE v IS NOT NULL)
static Expr *collect(Arena *arena, const Sets *sets, Expr *array) {
    array->distinct = true;
    array->filter = make_and(arena, array->filter,
                             make_is(arena, copy_expr(arena, tree_arg(array, 0)), "NOT NULL"));
    return full_if(arena, sets,
                   make_op(arena, size_of(arena, array), ">=", make_integer(arena, sets->full)),
                   array);
}

Expr *sets_of_values(Enforcer *e, const Sets *sets, const Flow *merge, Expr *value) {
    Expr *element = make_cast(e->arena, value, sets->element);
    return collect(e->arena, sets, annotation_aggregate(e, merge, "array_agg", element));
}

static Range *unnested(Arena *arena, Expr *array, const Type *type) {
    return make_function_range(arena, make_call(arena, "unnest", VEC_OF(arena, array)), type);
}

// Arrays of different lengths cannot be the elements of one, so each is put into a row:
//     CASE WHEN bool_or(<s is full>) THEN '{}'
//          ELSE (SELECT <the set of v> FROM unnest(array_agg(ROW(s))) p(s), unnest(p.s) v) END
Expr *sets_unite(Enforcer *e, const Sets *sets, const Flow *merge, Expr *set) {
    Arena *arena = e->arena;
    const Type *type = type_array_of(arena, sets->element);
    Expr *any_full = annotation_aggregate(e, merge, "bool_or", is_full(arena, set));
    Expr *packed = annotation_aggregate(
        e, merge, "array_agg", make_expr(arena, EXPR_ROW, VEC_OF(arena, copy_expr(arena, set))));
    packed->filter = make_and(arena, packed->filter, make_not(arena, is_full(arena, set)));
    packed->distinct = sets->full > MOST_UNSORTED && grouping_can_sort(e, merge->query);

    Range *parts = unnested(arena, packed, NULL);
    Column *field = arena_copy(arena, &(Column){.name = "part", .type = type}, sizeof(Column));
    parts->columns = VEC_OF(arena, field);
    ((RangeCall *)parts->calls.items[0])->definitions = VEC_OF(arena, field);
    Range *values = unnested(arena, make_column(arena, parts, 0), sets->element);
    Query *united = make_select(arena, make_join(arena, JOIN_INNER, parts, values, NULL));
    Expr *array = make_aggregate(arena, united, "array_agg", make_column(arena, values, 0));
    make_target(arena, united, collect(arena, sets, array), NULL);
    Expr *subquery = make_subquery(arena, SUBLINK_SCALAR, united);
    subquery->from_policy = true;
    return full_if(arena, sets, any_full, subquery);
}

Expr *sets_count(Enforcer *e, const Sets *sets, Expr *set) {
    Arena *arena = e->arena;
    Expr *size =
        make_form(arena, "COALESCE", VEC_OF(arena, size_of(arena, set), make_integer(arena, 0)));
    return make_case(arena, is_full(arena, set), make_integer(arena, sets->full), size);
}
