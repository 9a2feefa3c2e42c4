#include "rewriter/enforce/verdict/verdict.h"

#include "base/text.h"
#include "rewriter/enforce/aggregate/aggregate.h"
#include "rewriter/enforce/aggregate/overflow.h"
#include "rewriter/enforce/aggregate/sketch.h"
#include "rewriter/enforce/common/constraint.h"
#include "rewriter/enforce/common/marker.h"
#include "rewriter/enforce/provenance/annotation.h"
#include "rewriter/enforce/provenance/assignments.h"
#include "rewriter/enforce/recount/recount.h"

static bool is_plainly_true(const Expr *expr) {
    for (int i = 0; expr->kind == EXPR_AND && i < expr->args.count; i++)
        if (!is_plainly_true(tree_arg(expr, i)))
            return false;
    return expr->kind == EXPR_AND || (expr->kind == EXPR_BOOL && text_equal(expr->text, "true"));
}

// Simplifies CASE WHEN true THEN x END to x. The policy's compiler puts such a CASE around each
// test of a bare column, and its condition is `true` where the column is sure to have one value.
static WalkStep drop_needless_guard(Expr **place, void *unused) {
    (void)unused;
    while ((*place)->kind == EXPR_CASE && !(*place)->simple && (*place)->args.count == 3 &&
           tree_arg(*place, 2)->kind == EXPR_NULL && is_plainly_true(tree_arg(*place, 0)) &&
           !tree_is_untyped(tree_arg(*place, 1)))
        *place = tree_arg(*place, 1);
    return WALK_INTO;
}

static Expr *cap_value(const Application *application, const Expr *call) {
    Enforcer *e = application->e;
    const Expr *known = enforcer_map_get(&application->subject->cap_values, call);
    return known ? copy_expr(e->arena, known)
                 : verdict_window(e, application->active, application->subject, call);
}

// Returns a cheaper form of a comparison of count(DISTINCT), or NULL. A bound makes a quick plan
// worth its while only if the exact plan cannot recount.
static Expr *cheaper_distinct(const Application *application, const Expr *comparison) {
    Expr *few = aggregate_few_distinct(application, comparison);
    if (few)
        return few;
    if (application->subject->bound == BOUND_EXACT)
        return recount_comparison(application, comparison);
    Expr *bound = sketch_bound(application, comparison);
    application->e->shortcuts.bounded |= bound && !recount_is_possible(application, comparison);
    return bound;
}

// Replaces each node of the constraint that reads the bag by the SQL that computes it, and has
// the markers of its session checks sealed.
static Expr *instantiate(const Application *application, const Expr *expr, void *unused) {
    (void)unused;
    Arena *arena = application->e->arena;
    if (expr->kind == EXPR_STRING && text_starts_with(expr->text, POLICY_SESSION_MARKER))
        return make_string(arena, marker_new(arena, expr->text));
    if (expr->over_bag)
        return aggregate_over_bag(application, expr);
    if (expr->over_output)
        return cap_value(application, expr);
    if (expr->kind == EXPR_SINGLE)
        return aggregate_is_single_valued(application, expr);
    if (expr->kind == EXPR_SOLE)
        return aggregate_sole_value(application, expr);
    return cheaper_distinct(application, expr);
}

Expr *verdict_value(const Application *application, const Expr *part) {
    return application_copy(application, part, instantiate, NULL);
}

// Returns NULL if the slots are bound in every row.
static Expr *are_bound(Enforcer *e, Flow *flow, Slots slots) {
    Expr *bound = NULL;
    for (int i = 0; i < slots.count; i++)
        if (!flow->slots[slots.of[i]].total)
            bound = make_and(e->arena, bound, annotation_is_bound(e, flow, slots.of[i]));
    return bound;
}

Expr *verdict_applies(Enforcer *e, const ActivePolicy *active, const Subject *subject) {
    Vec assignments = assignments_of(e, active->policy, subject);
    Expr *applies = NULL;
    VEC_EACH (const Slots, slots, assignments) {
        Expr *bound = are_bound(e, subject->flow, *slots);
        if (!bound)
            return NULL;
        applies = make_or(e->arena, applies, bound);
    }
    return applies;
}

// CASE WHEN x < x - x THEN x - x ELSE x END, which has a zero of any type that can be summed.
static Expr *at_least_zero(Arena *arena, Expr *value) {
    Expr *zero = make_op(arena, copy_expr(arena, value), "-", copy_expr(arena, value));
    return make_case(arena, make_op(arena, copy_expr(arena, value), "<", zero),
                     copy_expr(arena, zero), value);
}

Expr *verdict_window(Enforcer *e, ActivePolicy *active, const Subject *subject, const Expr *call) {
    Expr plain = *call;
    plain.over_output = false;
    Expr *window = verdict_value(&(Application){e, active, subject, {0}}, &plain);
    window->window = ARENA_NEW(e->arena, Window);
    // A negative value in a row that is then skipped must not make room for the others.
    if (active->may_skip_rows && subject->write == SINK_INSERT && constraint_is_call(call, "sum"))
        window->args = VEC_OF(e->arena, at_least_zero(e->arena, tree_arg(window, 0)));
    window->filter = make_and(e->arena, window->filter, verdict_applies(e, active, subject));
    return window;
}

static Expr *passes_assignment(const Application *application) {
    Enforcer *e = application->e;
    Expr *applies = are_bound(e, application->subject->flow, application->slots);
    Expr *constraint = verdict_value(application, application->active->policy->constraint);
    walk_expr(&(Walker){.expr = drop_needless_guard}, &constraint);
    overflow_avoid(e->arena, &constraint);
    return make_or(e->arena, applies ? make_is(e->arena, applies, "NOT TRUE") : NULL, constraint);
}

Expr *verdict_label(Enforcer *e, Expr *passes, Label label) {
    Vec parts = {0};
    tree_conjuncts(e->arena, passes, &parts);
    label.parts = parts.count;
    const Label *shared = arena_copy(e->arena, &label, sizeof label);
    VEC_EACH (Expr, part, parts) {
        part->label = shared;
        part->part = part_at;
    }
    return passes;
}

// The same rows, each counted once however many witnesses it has.
static const Subject *without_weights(Enforcer *e, const Subject *subject) {
    Subject *own = arena_copy(e->arena, subject, sizeof *subject);
    own->flow = arena_copy(e->arena, subject->flow, sizeof *subject->flow);
    own->flow->merges = false;
    return own;
}

static Expr *passes_assignments(Enforcer *e, ActivePolicy *active, const Subject *subject) {
    // The constraint of a mask is about one row by itself, also where it stops an update.
    if (active->policy->masks.count)
        subject = without_weights(e, subject);
    Vec assignments = assignments_of(e, active->policy, subject);
    Expr *passes = NULL;
    enforcer_report(e, active->policy, false);
    enforcer_report_strategy(e, active, STRATEGY_FULL_PUSH,
                             "each row has one base row for each source");
    VEC_EACH (const Slots, slots, assignments)
        if (!enforcer_failed(e))
            passes = make_and(e->arena, passes,
                              passes_assignment(&(Application){e, active, subject, *slots}));
    return passes ? passes : make_bool(e->arena, true);
}

Expr *verdict_at_checkpoint(Enforcer *e, ActivePolicy *active, const Subject *subject) {
    return verdict_label(e, passes_assignments(e, active, subject),
                         (Label){.policy = active->policy, .checkpoint = true});
}

// A condition that is true if some witness of the row binds the source. Returns NULL if every row
// has such a witness.
static Expr *has_source(Enforcer *e, const Policy *policy, const Source *source,
                        const Subject *subject) {
    Vec candidates = assignments_candidates(e, policy, source, subject);
    Expr *bound = NULL;
    VEC_EACH (const int, slot, candidates) {
        if (subject->flow->slots[*slot].total)
            return NULL;
        bound = make_or(e->arena, bound, annotation_is_bound(e, subject->flow, *slot));
    }
    return bound ? bound : make_bool(e->arena, false);
}

Expr *verdict_of(Enforcer *e, ActivePolicy *active, const Subject *subject) {
    const Policy *policy = active->policy;
    Expr *passes = passes_assignments(e, active, subject);
    VEC_EACH (const Source, source, policy->sources)
        if (source->required)
            passes = make_and(e->arena, has_source(e, policy, source, subject), passes);
    enforcer_report(e, policy, policy->resolution >= RESOLUTION_REMOVE);
    // An upper bound passes rows that violate, so it is no verdict.
    if (subject->bound == BOUND_UPPER)
        return passes;
    return verdict_label(e, passes, (Label){.policy = policy, .sink = subject->sink});
}

Vec verdict_policies(Enforcer *e, const Subject *subject) {
    Vec found = {0};
    VEC_EACH (ActivePolicy, active, e->active) {
        const Policy *policy = active->policy;
        if ((!policy->sink || enforcer_judges_write(e, policy, subject->sink, subject->write)) &&
            (active->has_required || assignments_of(e, policy, subject).count))
            vec_push(e->arena, &found, active);
    }
    return found;
}

static Flow *flow_of_source(Enforcer *e, const Policy *policy, Range *range) {
    return flow_scan_as(e, range, ((const Source *)policy->sources.items[0])->row->relation);
}

static ActivePolicy *active_on_scans(Enforcer *e, const Policy *policy) {
    ActivePolicy *active = enforcer_map_get(&e->hiding, policy);
    if (!active) {
        active = arena_copy(e->arena, &(ActivePolicy){.policy = policy}, sizeof(ActivePolicy));
        enforcer_map_put(e, &e->hiding, policy, active);
    }
    return active;
}

static Expr *verdict_on_flow(Enforcer *e, const Policy *policy, Flow *flow) {
    Expr *passes = passes_assignments(e, active_on_scans(e, policy), &(Subject){.flow = flow});
    return verdict_label(e, passes, (Label){.policy = policy});
}

Expr *verdict_value_on_scan(Enforcer *e, const Policy *policy, const Expr *value, Range *range) {
    const Subject subject = {.flow = flow_of_source(e, policy, range)};
    const Application application = {e, active_on_scans(e, policy), &subject, {&(int){0}, 1}};
    return enforcer_failed(e) ? make_null(e->arena)
                              : application_copy(&application, value, instantiate, NULL);
}

Expr *verdict_on_scan(Enforcer *e, const Policy *policy, Range *range) {
    return verdict_on_flow(e, policy, flow_of_source(e, policy, range));
}

Expr *verdict_on_cells(Enforcer *e, const Policy *policy, Range *groups) {
    Flow *rows = flow_of_source(e, policy, groups->query->from.items[0]);
    Flow *merged = flow_merge(e, groups->query, flow_product(e, VEC_OF(e->arena, rows)), NULL);
    return verdict_on_flow(e, policy,
                           flow_product(e, VEC_OF(e->arena, flow_subquery(e, groups, merged))));
}
