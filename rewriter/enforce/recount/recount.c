#include "rewriter/enforce/recount/recount.h"

#include "rewriter/enforce/aggregate/sketch.h"
#include "rewriter/enforce/common/layer.h"
#include "rewriter/enforce/provenance/annotation.h"
#include "rewriter/enforce/recount/reread.h"
#include "sql/tree/infer.h"

// What the bounds say of a group.
enum {
    STATE_FAILS,
    STATE_PASSES,
    STATE_OPEN,
};

enum {
    MOST_RECOUNTS = 16 // in one statement, since each copies a part of it
};

typedef struct Recount {
    const Application *application;
    const Expr *comparison;
    Flow *merge;
    Slots slots; // as the merge's child numbers them
    Expr *state; // in the merge's block
} Recount;

// ---- Where it applies

static bool is_bounded_comparison(const Expr *expr, const void *arena) {
    return sketch_can_bound((Arena *)arena, expr);
}

static bool is_big_and_grouped(const Enforcer *e, const Slot *slot) {
    return !slot->flat && slot->relation->rows >= e->input->options.shortcut_rows;
}

static bool suits_policies(Enforcer *e) {
    const EnforceOptions *options = &e->input->options;
    if (options->shortcut_rows < 0 || options->strategy != STRATEGY_AUTO || e->portable ||
        e->fallible)
        return false;
    VEC_EACH (const ActivePolicy, active, e->active)
        if (walk_any(active->policy->constraint, is_bounded_comparison, e->arena))
            return true;
    return false;
}

void recount_prepare(Enforcer *e, Query *statement) {
    if (e->merges && suits_policies(e))
        reread_mark_shared_ctes(e, statement);
}

bool recount_may_apply(Enforcer *e, Query *query) {
    if (query->locks.count || !suits_policies(e))
        return false;
    const Flow *flow = flow_of(e, query);
    bool grouped = false;
    for (int i = 0; i < flow->count; i++)
        grouped |= is_big_and_grouped(e, &flow->slots[i]);
    return grouped && reread_stands_alone(e, query);
}

// Returns NULL unless PostgreSQL is known to hash the key, as both IN lists need.
static Expr *hash_of_key(Arena *arena, Expr *key) {
    const Type *type = infer_type(arena, key);
    if (type_is(type, "bool date time timestamp timestamptz interval float4 float8") ||
        (type && type->category == 'E'))
        return make_call(arena, "hash_array",
                         VEC_OF(arena, make_expr(arena, EXPR_ARRAY, VEC_OF(arena, key))));
    Expr *hash = sketch_hash(arena, key);
    return hash ? make_form(arena, "COALESCE", VEC_OF(arena, hash, make_integer(arena, 0))) : NULL;
}

static bool find_grouping(Recount *recount) {
    const Application *application = recount->application;
    const Subject *subject = application->subject;
    Enforcer *e = application->e;
    if (!subject->block || application->slots.count != 1 || e->copies >= MOST_RECOUNTS ||
        application->active->reads_the_row || !sketch_can_bound(e->arena, recount->comparison) ||
        !is_big_and_grouped(e, &subject->flow->slots[application->slots.of[0]]))
        return false;
    recount->slots = application->slots;
    recount->merge = reread_find_grouping(e, subject->block, subject->flow, &recount->slots);
    if (!recount->merge)
        return false;
    VEC_EACH (Expr, key, recount->merge->query->group)
        if (!hash_of_key(e->arena, key))
            return false;
    return true;
}

bool recount_is_possible(const Application *application, const Expr *comparison) {
    return find_grouping(&(Recount){.application = application, .comparison = comparison});
}

// ---- The first pass

// The counted value in a row that is about to be grouped. It is NULL if the row does not count.
static Expr *counted_value(const Recount *recount) {
    const Application *application = recount->application;
    Enforcer *e = application->e;
    const Expr *count = tree_arg(recount->comparison, 0), *counted = tree_arg(count, 0);
    Flow *rows = flow_child(recount->merge, 0);
    Expr *value = application_copy_at(application, counted, rows, recount->slots);
    Expr *counts = make_and(
        e->arena, counted->kind == EXPR_COLUMN ? NULL : application_in_bag(e, rows, recount->slots),
        application_copy_at(application, count->filter, rows, recount->slots));
    return counts ? make_case(e->arena, counts, value, NULL) : value;
}

static Expr *reaches_threshold(const Recount *recount, Expr *count) {
    const Application *application = recount->application;
    return make_op(application->e->arena, count, recount->comparison->text,
                   application_copy_at(application, tree_arg(recount->comparison, 1),
                                       application->subject->flow, application->slots));
}

// The upper bound is count(*), which the query often computes anyway.
static Expr *state_of_group(const Recount *recount) {
    Enforcer *e = recount->application->e;
    Arena *arena = e->arena;
    Expr *hash = sketch_hash(arena, tree_arg(tree_arg(recount->comparison, 0), 0));
    hash->args = VEC_OF(arena, counted_value(recount));
    Expr *lower = sketch_count(
        arena, annotation_aggregate(e, recount->merge, "bit_or", sketch_bit(arena, hash)));
    Expr *upper = annotation_aggregate(e, recount->merge, "count", NULL);
    return make_expr(arena, EXPR_CASE,
                     VEC_OF(arena, reaches_threshold(recount, lower),
                            make_integer(arena, STATE_PASSES), reaches_threshold(recount, upper),
                            make_integer(arena, STATE_OPEN), make_integer(arena, STATE_FAILS)));
}

static Expr *compute_carried(Enforcer *e, Flow *flow, Slots slots, const Annotation *annotation) {
    if (flow->kind == FLOW_MERGE)
        return copy_expr(e->arena, annotation->data);
    int child = flow->slots[slots.of[0]].child;
    return annotation_get(e, flow_child(flow, child), flow_project(e, flow, child, slots),
                          annotation);
}

// Brings an expression of the merge's block up to `judged`, which is the flow of the judged rows.
static Expr *carried(const Recount *recount, Flow *judged, const Expr *value) {
    Enforcer *e = recount->application->e;
    Annotation annotation = {value, infer_type(e->arena, value), compute_carried, value};
    return annotation_get(e, judged, recount->application->slots, &annotation);
}

static Expr *has_state(const Recount *recount, Flow *judged, int state) {
    Arena *arena = recount->application->e->arena;
    return make_op(arena, carried(recount, judged, recount->state), "=",
                   make_integer(arena, state));
}

static Vec carried_keys(const Recount *recount, Flow *judged) {
    Vec keys = {0};
    VEC_EACH (const Expr, key, recount->merge->query->group)
        vec_push(recount->application->e->arena, &keys, carried(recount, judged, key));
    return keys;
}

// ---- The second pass

// Moves the subquery of the subject's block into a CTE, so that its rows can be read again.
static Cte *share_judged(const Recount *recount) {
    Enforcer *e = recount->application->e;
    Query *block = recount->application->subject->block;
    Range *range = layer_range(block);
    if (!range->cte) {
        Cte *cte = ARENA_NEW(e->arena, Cte);
        *cte = (Cte){.name = "judged",
                     .position = -1,
                     .query = range->query,
                     .materialized = "MATERIALIZED"};
        *range = *make_cte_range(e->arena, cte);
        vec_push(e->arena, &block->ctes, cte);
    }
    return range->cte;
}

// One integer for all of `keys`, which are the merge's keys as some block has them.
static Expr *hash_of_keys(const Recount *recount, Vec keys) {
    Arena *arena = recount->application->e->arena;
    Expr *all = NULL;
    VEC_EACH (Expr, key, keys) {
        Expr *hash = hash_of_key(arena, key);
        all = all ? make_op(arena, make_op(arena, all, ">>", make_integer(arena, 1)), "#", hash)
                  : hash;
    }
    return all;
}

// Tests whether `values` are those of some row of the query. Each goes into an array, so that NULL
// equals NULL, unless it is `never_null`:
//     (ARRAY[a] IN (SELECT ARRAY[unnest(array_agg(x))] FROM (query))) IS TRUE
// The planner expects few rows from unnest, and IS TRUE keeps it from making a join. So it always
// builds a hash table, once, however many rows there are.
static Expr *is_among(Enforcer *e, Vec values, Query *query, bool never_null) {
    Arena *arena = e->arena;
    Query *list = layer_wrap(e, query, values.count);
    Vec tested = {0};
    VEC_EACH (Expr, value, values) {
        Target *target = tree_target(list, value_at);
        target->expr = make_call(
            arena, "unnest", VEC_OF(arena, make_aggregate(arena, list, "array_agg", target->expr)));
        if (!never_null) {
            target->expr = make_expr(arena, EXPR_ARRAY, VEC_OF(arena, target->expr));
            value = make_expr(arena, EXPR_ARRAY, VEC_OF(arena, value));
        }
        vec_push(arena, &tested, value);
    }
    Expr *test = make_subquery(arena, SUBLINK_ANY, list);
    test->args =
        VEC_OF(arena, tested.count == 1 ? tested.items[0] : make_expr(arena, EXPR_ROW, tested));
    test->schema = "pg_catalog";
    test->text = "=";
    test->from_policy = true;
    return make_is(arena, test, "TRUE");
}

static Query *hashes_of_open_groups(const Recount *recount) {
    Enforcer *e = recount->application->e;
    Query *open = make_select(e->arena, make_cte_range(e->arena, share_judged(recount)));
    Flow *judged = flow_from(e, open->from);
    open->where = has_state(recount, judged, STATE_OPEN);
    make_target(e->arena, open, hash_of_keys(recount, carried_keys(recount, judged)), NULL);
    return open;
}

// A condition that is true if the exact count of a judged row's group reaches the threshold. Hashes
// only choose the groups to count. The result is looked up by the keys themselves.
static Expr *passes_exactly(const Recount *recount) {
    Enforcer *e = recount->application->e;
    Arena *arena = e->arena;
    const Query *grouping = recount->merge->query;
    int width = grouping->group.count;
    Vec columns = vec_copy(arena, grouping->group);
    vec_push(arena, &columns, counted_value(recount));
    Query *groups = layer_wrap(e, reread_input(e, grouping, columns), width);
    Expr *count =
        make_aggregate(arena, groups, "count", make_column(arena, layer_range(groups), width));
    count->distinct = true;
    if (width == 0) {
        make_target(arena, groups, reaches_threshold(recount, count), NULL);
        Expr *passes = make_subquery(arena, SUBLINK_SCALAR, groups);
        passes->from_policy = true;
        return passes;
    }
    for (int i = 0; i < width; i++)
        vec_push(arena, &groups->group, layer_target(e, groups, i));
    groups->having = reaches_threshold(recount, count);
    Expr *hash = hash_of_keys(recount, copy_exprs(arena, groups->group));
    groups->where = is_among(e, VEC_OF(arena, hash), hashes_of_open_groups(recount), true);
    return is_among(e, carried_keys(recount, recount->application->subject->flow), groups, false);
}

Expr *recount_comparison(const Application *application, const Expr *comparison) {
    Enforcer *e = application->e;
    Recount recount = {.application = application, .comparison = comparison};
    if (!find_grouping(&recount))
        return NULL;
    e->copies++;
    enforcer_report_strategy(e, application->active, STRATEGY_FULL_PUSH,
                             "bounds decide most groups, and only the others are counted");
    recount.state = state_of_group(&recount);
    Flow *judged = application->subject->flow;
    Expr *exact = passes_exactly(&recount);
    Expr *open = has_state(&recount, judged, STATE_OPEN);
    return make_case(e->arena, open, exact, has_state(&recount, judged, STATE_PASSES));
}
