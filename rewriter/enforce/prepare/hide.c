#include "rewriter/enforce/prepare/hide.h"

#include "rewriter/enforce/common/stop.h"
#include "rewriter/enforce/prepare/anchors.h"
#include "rewriter/enforce/prepare/leakproof.h"
#include "rewriter/enforce/verdict/verdict.h"

static Vec hiding_policies(Enforcer *e, const Relation *relation) {
    Vec found = {0}, ancestry = enforcer_ancestry(e, relation);
    VEC_EACH (const Relation, member, ancestry) {
        Vec policies = policy_set_with_source(e->input->policies, member);
        VEC_EACH (const Policy, policy, policies)
            if (policy->resolution == RESOLUTION_HIDE && policy->keys.count == 0)
                vec_push(e->arena, &found, policy);
    }
    return found;
}

bool hide_applies(Enforcer *e, const Relation *relation) {
    return hiding_policies(e, relation).count > 0;
}

static bool has_hidden_rows(Enforcer *e, const Range *range) {
    const Relation *scanned = enforcer_scanned(range);
    return scanned && !range->in_constraint && hide_applies(e, scanned);
}

// A source that gives only totals may pass on nothing but its own columns.
static bool can_test(Enforcer *e, const Range *range) {
    Vec ancestry = enforcer_ancestry(e, enforcer_scanned(range));
    VEC_EACH (const Relation, member, ancestry) {
        Vec policies = policy_set_with_source(e->input->policies, member);
        VEC_EACH (const Policy, policy, policies)
            if (policy->resolution == RESOLUTION_HIDE &&
                (policy->keys.count || walk_is_volatile(policy->constraint)))
                return false;
    }
    return true;
}

static Expr *visible(Enforcer *e, Range *range);

static const ShieldSource SHIELD_SOURCE = {has_hidden_rows, can_test, visible};

static WalkStep stop_at_hidden(Range **place, void *e) {
    return has_hidden_rows(e, *place) ? WALK_STOP : WALK_INTO;
}

Hiding hide_begin(Enforcer *e, const Query *statement) {
    Hiding hiding = {.e = e};
    hiding.applies = walk_query(&(Walker){.range = stop_at_hidden, .data = e}, (Query *)statement);
    if (hiding.applies)
        hiding.fences = fences_find(e, &SHIELD_SOURCE, statement);
    return hiding;
}

void hide_shield(const Hiding *hiding) {
    shields_apply(hiding->e, &SHIELD_SOURCE, hiding->fences.shields);
}

// HIDE acts first, so the constraints of other policies must not fail on a hidden row either.
static bool needs_fence(const Hiding *hiding, const Range *range, const Relation *scanned) {
    return fences_cover_range(&hiding->fences, range) || enforcer_has_slot(hiding->e, scanned);
}

bool hide_fences_in(const Hiding *hiding, const Query *block, const Range *range) {
    bool has_sql = tree_range_query(range) || fences_is_unseen(range);
    return block->target && has_sql && !hiding->e->portable && fences_any(&hiding->fences) &&
           hide_applies(hiding->e, block->target->relation);
}

bool hide_admit(Enforcer *e, Expr *condition, Vec *admitted) {
    Vec operands = {0};
    if (!leakproof_condition(e, condition) && !leakproof_after_trial(e, condition, &operands))
        return false;
    VEC_EACH (const Expr, operand, operands)
        vec_push(e->arena, admitted, leakproof_trial(e, operand));
    vec_push(e->arena, admitted, condition);
    return true;
}

// The condition under which one policy shows a row. An EXISTS or IN in it gets IS TRUE, or the
// planner could turn it into a join and run that after the client's joins have seen hidden rows.
static Expr *visible_under(Enforcer *e, const Policy *policy, Range *range) {
    Vec conjuncts = {0};
    Expr *visible = NULL;
    tree_conjuncts(e->arena, verdict_on_scan(e, policy, range), &conjuncts);
    enforcer_report(e, policy, true);
    VEC_EACH (Expr, conjunct, conjuncts) {
        const Expr *core = conjunct;
        while (core->kind == EXPR_NOT)
            core = tree_arg(core, 0);
        bool joins = !e->portable && core->kind == EXPR_SUBQUERY;
        visible =
            make_and(e->arena, visible, joins ? make_is(e->arena, conjunct, "TRUE") : conjunct);
    }
    return visible;
}

static Expr *visible(Enforcer *e, Range *range) {
    Expr *condition = NULL;
    Vec policies = hiding_policies(e, enforcer_scanned(range));
    VEC_EACH (const Policy, policy, policies)
        condition = make_and(e->arena, condition, visible_under(e, policy, range));
    return condition;
}

Vec hide_pushable(Hiding *hiding, const Query *block, Range *range) {
    Enforcer *e = hiding->e;
    Vec conjuncts = {0}, others = {0}, pushable = {0};
    if (!needs_fence(hiding, range, enforcer_scanned(range)) || block->kind == QUERY_MERGE)
        return pushable;
    tree_conjuncts(e->arena, block->where, &conjuncts);
    tree_leaves(e->arena, block->from, &others);
    vec_remove(&others, vec_find(others, range));
    if (block->target)
        vec_push(e->arena, &others, block->target);
    VEC_EACH (Expr, conjunct, conjuncts)
        if (walk_mentions(conjunct, VEC_OF(e->arena, range)) && !walk_mentions(conjunct, others))
            hide_admit(e, conjunct, &pushable);
    return pushable;
}

static void hide_statistics(Hiding *hiding, Range *wrapper) {
    Arena *arena = hiding->e->arena;
    VEC_EACH (Target, target, wrapper->query->targets)
        if (target->expr->kind == EXPR_COLUMN && target->expr->index >= 0 &&
            fences_cover_column(&hiding->fences, wrapper, target_at))
            target->expr = make_form(arena, "COALESCE", VEC_OF(arena, target->expr));
}

void hide_scan(Hiding *hiding, Range *wrapper, Range *inner, Vec pushable) {
    Enforcer *e = hiding->e;
    Query *query = wrapper->query;
    Copier copier = {.arena = e->arena};
    copy_redirect(&copier, wrapper, inner);
    query->where = visible(e, inner);
    query->fence = needs_fence(hiding, wrapper, enforcer_scanned(inner));
    if (!query->fence && !e->portable && fences_may_outer_join(&hiding->fences, wrapper))
        query->fence = !anchors_add(e, query, inner);
    if (query->fence && !e->portable)
        hide_statistics(hiding, wrapper);
    VEC_EACH (const Expr, conjunct, pushable)
        query->where = make_and(e->arena, query->where, copy_expr_with(&copier, conjunct));
}

static WalkStep stop_at_risky_join(Range **place, void *e) {
    if ((*place)->kind != RANGE_JOIN)
        return WALK_PAST;
    return (*place)->on && !leakproof_condition(e, (*place)->on) ? WALK_STOP : WALK_INTO;
}

static bool has_risky_join(Enforcer *e, Vec from) {
    VEC_EACH (Range, range, from)
        if (walk_range(&(Walker){.range = stop_at_risky_join, .data = e}, &range))
            return true;
    return false;
}

static bool is_covered(const Expr *expr, const void *fences) {
    return expr->kind == EXPR_COLUMN && fences_cover_column(fences, expr->range, expr->index);
}

// Adds the policies to a write's condition. The target cannot be put behind a fence. So where
// shields do not do, the conditions that could fail go into one CASE, which fixes their order:
//     WHERE id = 1 AND 1 / a > 0
//     WHERE <visible> AND id = 1 AND CASE WHEN <visible> THEN 1 / a > 0 ELSE false END
// So does a condition that ties the target to a join that could fail, since the planner would
// derive a condition on the target from the two.
static Expr *guard_conditions(Hiding *hiding, const Query *write, Expr *where) {
    Enforcer *e = hiding->e;
    Range *target = write->target;
    if (hiding->fences.shields_target)
        return make_and(e->arena, visible(e, target), where);
    Vec conjuncts = {0}, admitted = {0}, others = {0};
    tree_leaves(e->arena, has_risky_join(e, write->from) ? write->from : (Vec){0}, &others);
    Expr *guarded = visible(e, target), *risky = NULL;
    tree_conjuncts(e->arena, where, &conjuncts);
    VEC_EACH (Expr, conjunct, conjuncts) {
        bool tied =
            walk_mentions(conjunct, others) && walk_any(conjunct, is_covered, &hiding->fences);
        // The ON of a MERGE may be that of an outer join, where a trial would come too late.
        bool plain = write->kind != QUERY_MERGE || leakproof_condition(e, conjunct);
        if (tied || !plain || !hide_admit(e, conjunct, &admitted))
            risky = make_and(e->arena, risky, conjunct);
    }
    VEC_EACH (Expr, conjunct, admitted)
        guarded = make_and(e->arena, guarded, conjunct);
    if (!risky)
        return guarded;
    Expr *shielded = make_case(e->arena, visible(e, target), risky, make_bool(e->arena, false));
    shielded->ordered_and = true;
    return make_and(e->arena, guarded, shielded);
}

// Makes ON CONFLICT DO UPDATE end the statement when it meets a hidden row, before the client's own
// condition is evaluated on that row.
static void stop_upsert(Enforcer *e, Query *write) {
    Action *update = &write->conflict->action;
    Vec policies = hiding_policies(e, write->target->relation);
    Stops stops = {0};
    VEC_EACH (const Policy, policy, policies)
        stop_unless(e, &stops, visible_under(e, policy, write->target), policy, CONSTRUCT_OUTPUT);
    update->condition = make_case(e->arena, stop_inline(e, &stops, NULL),
                                  update->condition ? update->condition : make_bool(e->arena, true),
                                  make_bool(e->arena, false));
    update->condition->ordered_and = true;
}

void hide_target(Hiding *hiding, Query *write) {
    Enforcer *e = hiding->e;
    if (!hide_applies(e, write->target->relation) || write->kind == QUERY_COPY_IN)
        return;
    if (write->kind == QUERY_INSERT) {
        if (write->conflict && write->conflict->action.kind == ACTION_UPDATE)
            stop_upsert(e, write);
        return;
    }
    enforcer_refuse_cursor(e, write);
    write->where = guard_conditions(hiding, write, write->where);
    VEC_EACH (Action, action, write->actions)
        if (action->match == MATCH_NOT_BY_SOURCE)
            action->condition = guard_conditions(hiding, write, action->condition);
}

void hide_returned_statistics(const Hiding *hiding, Query *write) {
    Arena *arena = hiding->e->arena;
    if (!hiding->applies || hiding->e->portable)
        return;
    VEC_EACH (Target, target, write->targets)
        if (target->expr->kind == EXPR_COLUMN && target->expr->index >= 0)
            target->expr = make_form(arena, "COALESCE", VEC_OF(arena, target->expr));
}
