#include "rewriter/enforce/aggregate/logical.h"

#include "rewriter/enforce/aggregate/rejoin.h"
#include "rewriter/enforce/aggregate/volume.h"
#include "rewriter/enforce/aggregate/weighted.h"
#include "rewriter/enforce/common/grouping.h"
#include "rewriter/enforce/common/layer.h"
#include "rewriter/enforce/provenance/annotation.h"
#include "sql/tree/infer.h"

// One step on the way from the subject down to a slot. Values travel back up along these steps.
typedef struct Path {
    const struct Path *up; // NULL at the subject
    Flow *flow;            // a subquery, a union or a merge
    int side;              // for a union: 0 for the left, 1 for the right
    Range *unpacked;       // for a merge: its rows, in the subquery of the verdict
    Expr *packed;          // for a merge with arrays: the ROW that goes into the array
    Rejoin *rejoin;        // for a merge without arrays: what finds its rows again
} Path;

// A column of a policy's source, and where the bag's subquery finds it.
typedef struct Needed {
    const Expr *column;
    Vec values; // of Expr: one for each branch of a union, all but one NULL
} Needed;

// The subquery that yields one row for each witness, while it is being built.
typedef struct Bag {
    const Application *application;
    const BagAggregate *aggregate;
    Vec needed;
    Range *from;
    Expr *member, *weight;
    bool repeats;    // each row is repeated by its weight
    bool multiplies; // joins could give it more rows than the query reads
    bool measures;   // the number of its rows is computed too, for volume.h
    int steps;
} Bag;

enum {
    MOST_STEPS = 20000
};

// Brings a value from the end of a path up into the bag's subquery, and returns it as seen there.
// `like` is a column with the value's type.
static Expr *carry(Enforcer *e, const Path *path, Expr *value, const Column *like) {
    if (!path || !value)
        return value;
    if (path->flow->kind == FLOW_UNION)
        return carry(e, path->up,
                     layer_branches(e, path->side ? NULL : value, path->side ? value : NULL), like);
    if (path->flow->kind == FLOW_SUBQUERY) {
        int index = layer_export(e, tree_range_query(path->flow->range), value, like->type);
        return carry(e, path->up, make_column(e->arena, path->flow->range, index), like);
    }
    if (!path->packed)
        return rejoin_add(path->rejoin, value);
    Column *field = arena_copy(e->arena, like, sizeof *like);
    RangeCall *unnest = path->unpacked->calls.items[0];
    field->name = arena_printf(e->arena, "f%d", path->packed->args.count + 1);
    vec_push(e->arena, &path->packed->args, make_cast(e->arena, value, like->type));
    vec_push(e->arena, &unnest->definitions, field);
    vec_push(e->arena, &path->unpacked->columns, field);
    return make_column(e->arena, path->unpacked, path->packed->args.count - 1);
}

static Expr *carry_typed(Enforcer *e, const Path *path, Expr *value, const Type *type) {
    return carry(e, path, value, &(Column){.type = type});
}

static bool is_below_merge(const Path *path) {
    return path && (path->flow->kind == FLOW_MERGE || is_below_merge(path->up));
}

// Whether the weight of a flat part counts. Above all merges it is the same for the whole bag.
static bool weighs(const Bag *bag, const Flow *flow, bool below_merge) {
    return flow->merges && bag->aggregate->counts_duplicates &&
           (below_merge || !bag->aggregate->ignores_scale);
}

// Where the slots are flat, carries up the needed columns, whether the witness is in the bag, and
// its weight.
static Expr *take_flat(Bag *bag, const Path *path, Flow *flow, Slots slots) {
    Enforcer *e = bag->application->e;
    VEC_EACH (Needed, needed, bag->needed) {
        int slot =
            slots.of[application_source_of(bag->application->active->policy, needed->column)];
        const Column *own = tree_column(needed->column->range, needed->column->index);
        if (slot != SLOT_NONE)
            vec_push(e->arena, &needed->values,
                     carry(e, path, annotation_value(e, flow, slot, needed->column),
                           own ? own : &(Column){.type = infer_type(e->arena, needed->column)}));
    }
    for (int i = 0; !bag->aggregate->strict && i < slots.count; i++)
        if (slots.of[i] != SLOT_NONE)
            bag->member = make_or(e->arena, bag->member,
                                  carry_typed(e, path, annotation_is_bound(e, flow, slots.of[i]),
                                              type_builtin(e->arena, "bool")));
    if (!weighs(bag, flow, is_below_merge(path)))
        return NULL;
    Expr *weight = carry_typed(e, path, annotation_weight(e, flow), annotation_weight_type(e));
    bag->weight = annotation_times(e, bag->weight, annotation_at_least_one(e, weight));
    return bag->measures && bag->repeats ? annotation_weight(e, flow) : NULL;
}

static Expr *carry_for_rejoin(Enforcer *e, const void *path, Expr *value) {
    return carry_typed(e, path, value, infer_type(e->arena, value));
}

static Expr *take(Bag *bag, const Path *path, Flow *flow, Slots slots);

// Whether a group's rows, with these fields, may lose their duplicates. The aggregate must ignore
// those, and equal values of each type must be interchangeable.
static bool may_be_set(const Bag *bag, Vec fields) {
    VEC_EACH (const Expr, field, fields)
        if (!type_is(infer_type(bag->application->e->arena, field),
                     "int2 int4 int8 bool date timestamp timestamptz uuid text varchar"))
            return false;
    return !bag->aggregate->counts_duplicates;
}

// Makes the copy of a group's rows name each group below it once, so that those are found once.
static void drop_duplicates(const Bag *bag, Query *copy) {
    Vec fields = {0};
    VEC_EACH (const Target, target, copy->targets)
        vec_push(bag->application->e->arena, &fields, target->expr);
    copy->distinct = may_be_set(bag, fields);
}

// The number of rows that a group unpacks into, if each of its own unpacks into `each`.
static Expr *size_of_group(Enforcer *e, const Flow *merge, const Expr *array, Expr *each) {
    Expr *size =
        each    ? annotation_aggregate(e, merge, "sum", annotation_at_least_one(e, each))
        : array ? make_call(e->arena, "cardinality", VEC_OF(e->arena, copy_expr(e->arena, array)))
                : annotation_aggregate(e, merge, "count", NULL);
    return make_cast(e->arena, size, annotation_weight_type(e));
}

// Packs a group's rows into an array, or prepares to find them again, and joins them to the bag.
static Expr *take_merged(Bag *bag, const Path *up, Flow *merge, Slots slots) {
    Enforcer *e = bag->application->e;
    Path path = {.up = up, .flow = merge};
    Expr *array = NULL;
    if (e->portable) {
        path.rejoin = rejoin_begin(e, merge, carry_for_rejoin, up);
        path.unpacked = rejoin_range(path.rejoin);
    } else {
        path.packed = make_expr(e->arena, EXPR_ROW, (Vec){0});
        array = annotation_aggregate(e, merge, "array_agg", path.packed);
        Expr *carried =
            carry_typed(e, up, array, type_array_of(e->arena, type_builtin(e->arena, "record")));
        path.unpacked = make_function_range(
            e->arena, make_call(e->arena, "unnest", VEC_OF(e->arena, carried)), NULL);
        path.unpacked->columns = (Vec){0};
    }
    bag->from = make_join(e->arena, JOIN_LEFT, bag->from, path.unpacked, NULL);
    Expr *each = take(bag, &path, flow_child(merge, 0), slots);
    if (path.rejoin) {
        rejoin_finish(path.rejoin);
        if (bag->multiplies && !flow_is_flat(flow_child(merge, 0), slots))
            drop_duplicates(bag, path.unpacked->query);
    } else if (array) {
        if (path.packed->args.count == 0)
            carry_typed(e, &path, make_bool(e->arena, true), type_builtin(e->arena, "bool"));
        array->distinct = may_be_set(bag, path.packed->args) && grouping_can_sort(e, merge->query);
        if (each && !flow_is_flat(flow_child(merge, 0), slots))
            volume_limit_packing(e, merge->query, copy_expr(e->arena, each));
    }
    return bag->measures ? size_of_group(e, merge, array, each) : NULL;
}

static Expr *take_children(Bag *bag, const Path *path, Flow *flow, Slots slots) {
    Enforcer *e = bag->application->e;
    Expr *sizes[2] = {NULL, NULL}, *product = NULL;
    VEC_EACH (Flow, child, flow->children) {
        Path next = {.up = path, .flow = flow, .side = child_at};
        Expr *size = take(bag, flow->kind == FLOW_PRODUCT ? path : &next, child,
                          flow_project(e, flow, child_at, slots));
        if (flow->kind == FLOW_PRODUCT)
            product = annotation_times(e, product, annotation_at_least_one(e, size));
        else
            sizes[child_at] = size;
    }
    if (flow->kind == FLOW_UNION)
        return layer_branches(e, sizes[0], sizes[1]);
    if (!sizes[0])
        return product;
    return make_column(
        e->arena, flow->range,
        layer_export(e, tree_range_query(flow->range), sizes[0], annotation_weight_type(e)));
}

// Walks down the flow until the slots are flat, and adds what it finds to the bag. If the bag is
// measured, returns the number of rows that one row of the flow unpacks into. NULL stands for 1.
static Expr *take(Bag *bag, const Path *path, Flow *flow, Slots slots) {
    Enforcer *e = bag->application->e;
    if (bag->steps++ > MOST_STEPS)
        error_refuse(e->error, "Split it into smaller statements.",
                     "the statement is nested too deeply to follow its witnesses");
    if (enforcer_failed(e))
        return NULL;
    if (flow_is_flat(flow, slots))
        return take_flat(bag, path, flow, slots);
    return flow->kind == FLOW_MERGE ? take_merged(bag, path, flow, slots)
                                    : take_children(bag, path, flow, slots);
}

// Whether a row can have more rows in its bag than the query reads: they are repeated by a weight,
// or groups lie side by side, or a join repeats a group before it is grouped again. `joined` says
// that a join lies between this flow and a merge above.
static bool may_multiply(Bag *bag, const Flow *flow, Slots slots, bool below_merge, bool joined) {
    Enforcer *e = bag->application->e;
    if (flow_is_flat(flow, slots))
        return bag->repeats && weighs(bag, flow, below_merge);
    if (bag->steps++ > MOST_STEPS || (flow->kind == FLOW_MERGE && joined))
        return true;
    const Query *block = flow->kind == FLOW_SUBQUERY ? tree_range_query(flow->range) : flow->query;
    Vec leaves = {0};
    below_merge |= flow->kind == FLOW_MERGE;
    if (below_merge && block)
        tree_leaves(e->arena, block->from, &leaves);
    int grouped = 0;
    VEC_EACH (const Flow, child, flow->children) {
        Slots own = flow_project(e, flow, child_at, slots);
        grouped += flow->kind == FLOW_PRODUCT && !flow_is_flat(child, own);
        if (grouped > 1 || may_multiply(bag, child, own, below_merge, joined || leaves.count > 1))
            return true;
    }
    return false;
}

static Needed *find_needed(const Bag *bag, const Expr *column) {
    VEC_EACH (Needed, needed, bag->needed)
        if (tree_equal(needed->column, column))
            return needed;
    return NULL;
}

static WalkStep note_needed(Expr **place, void *data) {
    Bag *bag = data;
    Arena *arena = bag->application->e->arena;
    if (application_source_of(bag->application->active->policy, *place) >= 0 &&
        !find_needed(bag, *place))
        vec_push(arena, &bag->needed,
                 arena_copy(arena, &(Needed){.column = *place}, sizeof(Needed)));
    return WALK_INTO;
}

typedef struct Witnesses {
    const Bag *bag;
    Range *range;
    Vec columns; // of Expr: for each target of the range, the constraint's column or NULL
} Witnesses;

// Replaces a column in the aggregate by a column of the witnesses' subquery. Those of the sink and
// the output go through it too, because SQL gives an aggregate of only outer columns to the outer
// query. Equal columns stay equal, as DISTINCT with ORDER BY requires.
static Expr *read_witness(const Application *application, const Expr *expr, void *data) {
    Witnesses *witnesses = data;
    Arena *arena = application->e->arena;
    VEC_EACH (const Expr, column, witnesses->columns)
        if (column && tree_equal(column, expr))
            return make_column(arena, witnesses->range, column_at);
    const Needed *needed = expr->kind == EXPR_COLUMN ? find_needed(witnesses->bag, expr) : NULL;
    Expr *value = NULL;
    if (needed && needed->values.count == 1)
        value = copy_expr(arena, needed->values.items[0]);
    else if (needed && needed->values.count)
        value = make_form(arena, "COALESCE", copy_exprs(arena, needed->values));
    else if (needed || application_is_row_column(application->active->policy, expr))
        value = needed ? layer_null(application->e, infer_type(arena, expr))
                       : application_copy_at(application, expr, application->subject->flow,
                                             application->slots);
    else
        return NULL;
    vec_push(arena, &witnesses->columns, expr);
    return make_column(arena, witnesses->range,
                       make_target(arena, witnesses->range->query, value, NULL));
}

// The slots to follow. A strict aggregate needs only those of the sources that it reads.
static Slots slots_of_interest(const Application *application, const BagAggregate *aggregate) {
    int *slots = ARENA_ARRAY(application->e->arena, int, application->slots.count);
    for (int i = 0; i < application->slots.count; i++)
        slots[i] = aggregate->strict && !aggregate->reads[i] ? SLOT_NONE : application->slots.of[i];
    return (Slots){slots, application->slots.count};
}

bool logical_may_multiply(const Application *application, const BagAggregate *aggregate) {
    Bag bag = {.application = application,
               .aggregate = aggregate,
               .repeats = !weighted_suits(application->e, aggregate->call)};
    return may_multiply(&bag, application->subject->flow, slots_of_interest(application, aggregate),
                        false, false);
}

// SELECT <call> FROM <witnesses>
static Query *plain_query(Arena *arena, Expr *call, Range *witnesses) {
    Query *result = make_select(arena, witnesses);
    call->over_bag = false;
    call->owner = result;
    result->aggregated = true;
    make_target(arena, result, call, NULL);
    return result;
}

Expr *logical_aggregate(const Application *application, const BagAggregate *aggregate) {
    Enforcer *e = application->e;
    Arena *arena = e->arena;
    Bag bag = {.application = application, .aggregate = aggregate, .from = layer_one_row(e)};
    Expr call = *aggregate->call, *root = &call;
    walk_expr(&(Walker){.expr = note_needed, .data = &bag}, &root);
    Slots slots = slots_of_interest(application, aggregate);
    bag.repeats = !weighted_suits(e, &call);
    bag.multiplies = logical_may_multiply(application, aggregate);
    // The sizes of groups say nothing about what drop_duplicates() leaves of them.
    bag.measures = bag.multiplies && volume_is_limited(e) &&
                   !(e->portable && !aggregate->counts_duplicates && slots.count == 1);
    Expr *size = take(&bag, NULL, application->subject->flow, slots);
    if (bag.weight && bag.repeats)
        bag.from = make_join(arena, JOIN_INNER, bag.from, layer_repeat(e, bag.weight), NULL);

    Query *rows = make_select(arena, bag.from);
    rows->where = bag.member;
    make_target(arena, rows, make_bool(arena, true), NULL);
    Witnesses witnesses = {&bag, make_query_range(arena, rows, NULL), VEC_OF(arena, NULL)};
    // The direct arguments of an ordered-set aggregate are evaluated once, outside the bag.
    call.args = call.within_group ? (Vec){0} : call.args;
    Expr *value = application_copy(application, &call, read_witness, &witnesses);
    for (int i = 0; call.within_group && i < aggregate->call->args.count; i++)
        vec_push(arena, &value->args,
                 application_copy_at(application, tree_arg(aggregate->call, i),
                                     application->subject->flow, application->slots));
    Query *result = bag.weight && !bag.repeats
                        ? weighted_query(e, value, witnesses.range,
                                         make_column(arena, witnesses.range,
                                                     make_target(arena, rows, bag.weight, NULL)))
                        : plain_query(arena, value, witnesses.range);
    Expr *subquery = make_subquery(arena, SUBLINK_SCALAR, result);
    subquery->from_policy = true;
    return size ? volume_limit_row(e, size, subquery) : subquery;
}
