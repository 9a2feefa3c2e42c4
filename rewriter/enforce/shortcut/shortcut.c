#include "rewriter/enforce/shortcut/shortcut.h"

#include "base/text.h"
#include "rewriter/enforce/aggregate/aggregate.h"
#include "rewriter/enforce/common/constraint.h"
#include "rewriter/enforce/common/grouping.h"
#include "rewriter/enforce/common/layer.h"
#include "rewriter/enforce/normalise/normalise.h"
#include "rewriter/enforce/shortcut/sample.h"
#include "rewriter/enforce/verdict/verdict.h"
#include "sql/tree/infer.h"

#include <stdlib.h>

// A sketch has 64 bits, and only a very large group sets nearly all of them.
enum {
    SKETCH_BITS = 64,
    SKETCH_SHIFT = 6,
    MOST_PROVED = 50,
};

// Groups by an indexed column tend to be many and small. They are cheap to count exactly, and
// some would stay undecided.
static bool has_small_groups(Enforcer *e, const Query *query) {
    Vec keys = grouping_keys(e, query);
    VEC_EACH (const Expr, key, keys)
        if (layer_is_indexed(key))
            return true;
    return false;
}

// ---- Sketches

static Expr *hash_of(Arena *arena, const Expr *value) {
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

static Expr *like_count(Arena *arena, const Expr *count, const char *name, Expr *arg) {
    Expr *call = make_call(arena, name, arg ? VEC_OF(arena, arg) : (Vec){0});
    call->star = !arg;
    call->over_bag = true;
    call->filter = count->filter;
    call->type = type_builtin(arena, "int8");
    return call;
}

// Each value sets the bit that its hash names, so there are at least as many values as set bits.
static Expr *set_bits(const Application *application, const Expr *count, Expr *hash) {
    Arena *arena = application->e->arena;
    Expr *bit = make_op(arena, make_cast_builtin(arena, make_integer(arena, 1), "int8"), "<<",
                        make_op(arena, hash, "&", make_integer(arena, SKETCH_BITS - 1)));
    Type *bits = arena_copy(arena, type_builtin(arena, "bit"), sizeof *bits);
    bits->modifiers = VEC_OF(arena, arena_printf(arena, "%d", SKETCH_BITS));
    Expr *sketch = make_cast(
        arena, aggregate_over_bag(application, like_count(arena, count, "bit_or", bit)), bits);
    Expr *ones = make_call(arena, "replace",
                           VEC_OF(arena, make_cast_builtin(arena, sketch, "text"),
                                  make_string(arena, "0"), make_string(arena, "")));
    return make_call(arena, "length", VEC_OF(arena, ones));
}

// The merge nearest to the output that a slot passes through, and whether there is another.
static const Flow *outer_merge(const Flow *flow, int slot, bool *nested) {
    while (flow->kind != FLOW_MERGE && flow->kind != FLOW_CHOICE) {
        const Slot *at = &flow->slots[slot];
        flow = flow_child(flow, at->child);
        slot = at->inner;
    }
    *nested = flow->kind == FLOW_CHOICE || !flow_child(flow, 0)->slots[slot].flat;
    return flow;
}

static Expr *upper_bound(const Application *application, const Expr *count) {
    const Expr *value = tree_arg(count, 0);
    const Column *column =
        value->kind == EXPR_COLUMN ? tree_column(value->range, value->index) : NULL;
    // The query often has a count(*) of its own, which is then computed once.
    return aggregate_over_bag(application,
                              like_count(application->e->arena, count, "count",
                                         column && column->not_null ? NULL : (Expr *)value));
}

Expr *shortcut_bound(const Application *application, const Expr *comparison) {
    Enforcer *e = application->e;
    Arena *arena = e->arena;
    Bound bound = application->subject->bound;
    if (bound == BOUND_EXACT || application->slots.count != 1 || comparison->kind != EXPR_OP ||
        comparison->args.count != 2 ||
        flow_is_flat(application->subject->flow, application->slots) ||
        !monotony_holds(application->active->policy->constraint))
        return NULL;
    const Expr *count = tree_arg(comparison, 0), *limit = tree_arg(comparison, 1);
    if (!count->over_bag || !count->distinct || !text_equal(count->text, "count") ||
        limit->kind != EXPR_NUMBER || !text_among(comparison->text, "> >=") ||
        strtod(limit->text, NULL) > MOST_PROVED)
        return NULL;
    bool nested = false;
    const Flow *merge = outer_merge(application->subject->flow, application->slots.of[0], &nested);
    Expr *hash = hash_of(arena, tree_arg(count, 0));
    if (!hash || (!nested && has_small_groups(e, merge->query)))
        return NULL;
    e->shortcuts.bounded = true;
    if (bound == BOUND_UPPER && (nested || application->subject->flow->children.count > 1))
        return make_bool(arena, true);
    Expr *estimate =
        bound == BOUND_UPPER ? upper_bound(application, count) : set_bits(application, count, hash);
    // Nested groups may be small, and a second hash makes up for the first one's collisions.
    if (bound == BOUND_LOWER && nested)
        estimate = make_form(
            arena, "GREATEST",
            VEC_OF(arena, estimate,
                   set_bits(application, count,
                            make_op(arena, hash, ">>", make_integer(arena, SKETCH_SHIFT)))));
    return make_op(
        arena, estimate, comparison->text,
        application_copy_at(application, limit, application->subject->flow, application->slots));
}

// A slot that the first match leaves unbound could be bound by a later one.
bool shortcut_first_witness(Enforcer *e, Query *matches) {
    if (!flow_is_total(flow_of(e, matches)))
        return false;
    e->shortcuts.truncated |= e->shortcuts.may_truncate;
    return e->shortcuts.may_truncate;
}

// ---- The two plans

static WalkStep stop_at_lock(Query *query, void *data) {
    (void)data;
    return query->locks.count || tree_is_write(query) ? WALK_STOP : WALK_INTO;
}

static bool is_volatile(const Expr *expr, const void *unused) {
    (void)unused;
    return expr->function && expr->function->volatile_;
}

// Only a summary is small enough to be held back until all its verdicts are known.
static bool is_worth_trying(Enforcer *e, Query *query) {
    const EnforceOptions *options = &e->input->options;
    bool big = false;
    VEC_EACH (const Relation, source, e->sources)
        big |= source->rows >= options->shortcut_rows;
    VEC_EACH (const Active, active, e->active)
        if (active->policy->resolution > RESOLUTION_REMOVE || active->reads_the_row)
            return false;
    // The two plans would share the CTEs at the top, and each pay for the other's annotations.
    return big && e->added_ctes.count == 0 && options->shortcut_rows >= 0 &&
           options->strategy == STRATEGY_AUTO && !e->portable && query->kind == QUERY_SELECT &&
           query->aggregated && !walk_query_any(query, is_volatile, NULL) &&
           !walk_query(&(Walker){.query = stop_at_lock}, query);
}

static Expr *verdicts(Enforcer *e, Vec policies, Subject subject, Bound bound,
                      Resolution resolution) {
    Expr *passes = NULL;
    subject.bound = bound;
    VEC_EACH (Active, active, policies)
        if (active->policy->resolution == resolution)
            passes = make_and(e->arena, passes, verdict_of(e, active, &subject));
    return make_is(e->arena, passes ? passes : make_bool(e->arena, true), "TRUE");
}

// The query's rows, then whether each is proved to pass, and whether it is undecided. A row that
// may kill is left to the exact plan. `sampled` says that the query is from sample_groups().
static Query *quick_plan(Enforcer *e, Query *query, const Output *output, bool sampled) {
    Arena *arena = e->arena;
    int width = output->names.count;
    Query *block = layer_wrap(e, query, width);
    Vec policies = resolution_policies(e, block, output);
    Subject subject = {.flow = flow_of(e, block)};
    Bound bound = sampled ? BOUND_EXACT : BOUND_LOWER;
    Expr *keep = verdicts(e, policies, subject, bound, RESOLUTION_REMOVE);
    Expr *harmless = verdicts(e, policies, subject, bound, RESOLUTION_KILL);
    Expr *possible = NULL; // that the whole bag passes; NULL where nothing rules that out
    if (sampled)
        possible = make_column(arena, layer_range(block), width);
    else if (!e->shortcuts.truncated)
        possible = verdicts(e, policies, subject, BOUND_UPPER, RESOLUTION_REMOVE);
    make_target(arena, block, keep, "keep");
    make_target(arena, block,
                make_or(arena, make_not(arena, harmless),
                        make_and(arena, make_not(arena, copy_expr(arena, keep)), possible)),
                "undecided");
    return block;
}

static Expr *any_undecided(Enforcer *e, Cte *quick, int width) {
    Query *rows = make_select(e->arena, make_cte_range(e->arena, quick));
    rows->where = make_column(e->arena, layer_range(rows), width + 1);
    return make_subquery(e->arena, SUBLINK_EXISTS, rows);
}

static Query *either_plan(Enforcer *e, Query *quick_rows, Query *exact_rows, int width) {
    Arena *arena = e->arena;
    Cte *quick = ARENA_NEW(arena, Cte);
    *quick =
        (Cte){.name = "quick", .position = -1, .query = quick_rows, .materialized = "MATERIALIZED"};
    Query *proved = layer_wrap(e, quick_rows, width), *exact = layer_wrap(e, exact_rows, width);
    *layer_range(proved) = *make_cte_range(arena, quick);
    proved->where = make_and(arena, make_column(arena, layer_range(proved), width),
                             make_not(arena, any_undecided(e, quick, width)));
    exact_rows->fence = true;
    exact->where = any_undecided(e, quick, width);
    Query *both = make_union_all(arena, proved, exact);
    both->ctes = VEC_OF(arena, quick);
    VEC_EACH (Choice, choice, e->enforced->choices)
        choice->reason = arena_printf(arena, "bounds prove the verdicts first; if they cannot, %s",
                                      choice->reason);
    return both;
}

static Query *first_plan(Enforcer *e, const Query *query, const Output *output) {
    bool part_proves = !has_small_groups(e, query);
    VEC_EACH (const Active, active, e->active)
        part_proves &= monotony_holds(active->policy->constraint);
    Query *sampled = part_proves ? sample_groups(e, query) : NULL;
    if (sampled) {
        e->shortcuts.truncated = true;
        return quick_plan(e, sampled, output, true);
    }
    e->shortcuts.may_truncate = part_proves;
    Query *plan = quick_plan(e, normalise_query(e, copy_query(e->arena, query)), output, false);
    e->shortcuts.may_truncate = false;
    return plan;
}

Query *shortcut_read(Enforcer *e, Query *query, const Output *output) {
    if (!is_worth_trying(e, query))
        return resolution_apply(e, normalise_query(e, query), output);
    int width = query->targets.count;
    Query *first = first_plan(e, query, output);
    Query *exact = resolution_apply(e, normalise_query(e, query), output);
    // A checkpoint must see whole bags.
    bool useful = e->shortcuts.truncated ? !e->shortcuts.checked : e->shortcuts.bounded;
    return useful ? either_plan(e, first, exact, width) : exact;
}
