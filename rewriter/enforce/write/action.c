#include "rewriter/enforce/write/action.h"

#include "rewriter/enforce/aggregate/rejoin.h"
#include "rewriter/enforce/common/layer.h"
#include "rewriter/enforce/common/repeatable.h"
#include "rewriter/enforce/normalise/normalise.h"
#include "rewriter/enforce/normalise/pending.h"
#include "rewriter/enforce/normalise/sublink.h"
#include "rewriter/enforce/prepare/mask_write.h"
#include "rewriter/enforce/verdict/cap.h"
#include "rewriter/enforce/verdict/reading.h"
#include "rewriter/enforce/verdict/running.h"
#include "rewriter/enforce/verdict/verdict.h"
#include "rewriter/enforce/write/capped.h"
#include "rewriter/enforce/write/preview.h"
#include "rewriter/enforce/write/stored.h"

// ---- An action's subqueries

// Makes a subquery with LIMIT or DISTINCT ON repeatable, by ordering the rows that tie.
static void break_ties(Enforcer *e, const Expr *expr) {
    Query holder = {.where = (Expr *)expr};
    if (!repeatable_expr(e, expr) && repeatable_with_ties_broken(e, &holder))
        rejoin_break_ties(e, &holder);
}

// Copies an expression for a verdict if it has a pending subquery.
static void copy_pending(Enforcer *e, const Expr *expr, Vec *copies) {
    if (!pending_within(e, expr))
        return;
    break_ties(e, expr);
    vec_push(e->arena, copies, copy_expr(e->arena, expr));
}

Query *action_subquery_block(Enforcer *e, const Expr *on, Action *action, Query *start) {
    Arena *arena = e->arena;
    Query *block = start ? start : make_select(arena, NULL);
    const Site site = {.block = block};
    Vec conditions = {0}, values = {0};
    copy_pending(e, on, &conditions);
    copy_pending(e, action->condition, &conditions);
    VEC_EACH (const Assignment, assignment, action->assignments)
        copy_pending(e, assignment->value, &values);
    if (conditions.count + values.count == 0)
        return start;
    if (!repeatable_query(e, &(Query){.group = conditions, .rows = values}))
        error_refuse(e->error, "Compute it in the statement's source, or use UPDATE.",
                     "a subquery in this action is evaluated twice, and could give other rows");
    // As in an UPDATE, the subqueries of the condition only pick the rows.
    e->in_update_where = action->kind == ACTION_UPDATE;
    VEC_EACH (Expr, condition, conditions) {
        sublink_condition(e, &site, &condition);
        block->where = make_and(arena, block->where, condition);
    }
    e->in_update_where = false;
    VEC_EACH (Expr, value, values)
        sublink_value(e, &site, &value);
    return block;
}

// Leaves the action's own subqueries in place, since action_subquery_block() has the witnesses.
static void settle_action(Enforcer *e, Action *action) {
    e->in_update_where = action->kind == ACTION_UPDATE;
    sublink_settle_condition(e, &action->condition);
    e->in_update_where = false;
    VEC_EACH (Assignment, assignment, action->assignments)
        sublink_settle_value(e, &assignment->value);
}

// ---- UDFs

void action_refuse_relation_udf(Enforcer *e, const Query *write, const Action *action,
                                Vec policies) {
    const char *kind = write->kind == QUERY_MERGE     ? "MERGE"
                       : write->kind == QUERY_COPY_IN ? "COPY"
                                                      : "an upsert";
    bool releases = action->kind == ACTION_INSERT || write->targets.count;
    VEC_EACH (const ActivePolicy, active, policies)
        if (active->policy->resolution == RESOLUTION_RELATION_UDF &&
            (releases || active->policy->sink))
            error_refuse(
                e->error, "Write the rows with one plain INSERT.",
                "policy \"%s\" must see all the written rows at once, which %s does not allow",
                active->policy->name, kind);
}

// The last policy with a tuple UDF. NULL if there is none, or if one has a relation UDF.
static const Policy *repairing_policy(Vec policies) {
    const Policy *found = NULL;
    VEC_EACH (const ActivePolicy, active, policies) {
        if (active->policy->resolution == RESOLUTION_RELATION_UDF)
            return NULL;
        found = active->policy->resolution == RESOLUTION_TUPLE_UDF ? active->policy : found;
    }
    return found;
}

// A subquery for one column of the repaired row. It calls the function again. If that drops the
// row, after keeping it for the action's condition, the statement ends.
static Expr *repaired_value(Enforcer *e, const Query *repaired, int column, const Policy *policy) {
    Arena *arena = e->arena;
    Query *row = layer_wrap(e, copy_query(arena, repaired), column + 1);
    Range *range = make_query_range(arena, row, NULL);
    Query *select = make_select(arena, make_join(arena, JOIN_LEFT, layer_one_row(e), range, NULL));
    Stops stops = {0};
    stop_unless(e, &stops,
                make_column(arena, range, make_target(arena, row, make_bool(arena, true), NULL)),
                policy, CONSTRUCT_REPAIR);
    select->where = stop_inline(e, &stops, NULL);
    make_target(arena, select, make_column(arena, range, column), NULL);
    Expr *value = make_subquery(arena, SUBLINK_SCALAR, select);
    value->from_policy = true;
    return value;
}

// Whether the action's row is judged in a query of its own, as the rows of a stage are. A tuple UDF
// needs that, and so does a ticket. But a query for each row would not see the others.
static bool needs_query(Enforcer *e, const Query *write, Vec policies, bool single) {
    bool repairs = repairing_policy(policies) != NULL;
    bool asks = resolution_take(e, &policies, RESOLUTION_ASK).count > 0;
    if (write->kind == QUERY_COPY_IN)
        return false;
    return single ? repairs || (asks && !e->portable)
                  : repairs && !asks && !cap_take(e, &policies).count;
}

// Judges the action's row in a query, and returns the condition that the row is kept. Makes the
// action store the repaired row. An action has no place to keep a function's result, so the
// function is called for the condition and again for each column. Returns NULL if the row cannot be
// computed repeatedly.
static Expr *judge_in_query(Enforcer *e, const Query *write, Action *action, Query *block,
                            Subject subject, Vec policies) {
    const Relation *relation = write->target->relation;
    const Policy *policy = repairing_policy(policies);
    if ((action->kind == ACTION_DELETE && write->targets.count) ||
        !stored_row_inline(e, write, action, stored_needed(e, write, policies, policy), &subject))
        return NULL;
    Query *row = block ? block : make_select(e->arena, NULL);
    VEC_EACH (Expr, value, subject.values)
        make_target(e->arena, row, value, NULL);
    flow_set(e, row, subject.flow);
    Output output = {.sink = subject.sink,
                     .write = subject.write,
                     .names = subject.names,
                     .unassigned = stored_unassigned(e, relation, action),
                     .withheld = stored_withheld(e, relation, action)};
    Query *repaired = resolution_apply(e, row, &output);
    Vec values = {0};
    for (int i = 0; policy && action->kind != ACTION_DELETE && i < relation->columns.count; i++)
        vec_push(e->arena, &values, repaired_value(e, repaired, i, policy));
    if (values.count)
        stored_assign_repaired(e, relation, action, policies, values);
    Expr *kept = make_subquery(e->arena, SUBLINK_EXISTS, repaired);
    kept->from_policy = true;
    return kept;
}

// ---- Verdicts

// The proposed row of an upsert, with the same columns as the updated one.
static Subject excluded_like(Enforcer *e, const Query *upsert, const Subject *updated) {
    Subject proposed = *updated;
    proposed.write = SINK_INSERT;
    proposed.values = (Vec){0};
    VEC_EACH (const char, name, updated->names)
        vec_push(e->arena, &proposed.values,
                 make_column(e->arena, upsert->conflict->excluded,
                             tree_find_column(upsert->target->relation, name)));
    return proposed;
}

// Removes from `policies` those with ASK that have judged the proposed rows too, and returns their
// verdict on the update, or NULL. A row in which a policy reads what it read in the proposed one
// has been approved with that.
static Expr *ask_as_proposed(Enforcer *e, Vec *policies, const Subject *updated,
                             const Subject *proposed) {
    Arena *arena = e->arena;
    Stops stops = {0};
    Vec asks = resolution_take(e, policies, RESOLUTION_ASK);
    VEC_EACH (ActivePolicy, ask, asks) {
        const Policy *policy = ask->policy;
        if (policy->sources.count || !(policy->sink_writes & SINK_INSERT)) {
            vec_push(arena, policies, ask);
            continue;
        }
        Expr *same =
            make_op(arena, reading_text(e, ask, updated), "=", reading_text(e, ask, proposed));
        Expr *passes = make_or(arena, verdict_of(e, ask, updated), same);
        stop_unless(e, &stops,
                    verdict_label(e, passes, (Label){.policy = policy, .sink = updated->sink}),
                    policy, CONSTRUCT_OUTPUT);
    }
    return stop_inline(e, &stops, NULL);
}

// Builds the verdicts on a row whose values are in `subject`. `block`, unless it is NULL, has the
// witnesses of the action's subqueries.
static Expr *judge_inline(Enforcer *e, const Query *write, Query *block, const Subject *subject,
                          Vec policies, bool single) {
    Vec caps = cap_take(e, &policies);
    Subject proposed = write->conflict ? excluded_like(e, write, subject) : *subject;
    Expr *asked = write->conflict ? ask_as_proposed(e, &policies, subject, &proposed) : NULL;
    Expr *verdict = stop_only_if(e, resolution_inline(e, policies, subject, false), asked);
    Expr *counted =
        capped_in_action(e, write, caps, subject, single, write->conflict ? &proposed : NULL);
    if (!block)
        return stop_only_if(e, verdict, counted);
    // A subquery that reads nothing of the row is evaluated only once, so it cannot count rows.
    VEC_EACH (const ActivePolicy, cap, caps)
        if (cap->policy->sources.count && single) {
            verdict = stop_only_if(e, verdict, counted);
            counted = NULL;
        } else if (cap->policy->sources.count) {
            capped_refuse_action(e, write, cap->policy);
        }
    make_target(e->arena, block, verdict ? verdict : make_bool(e->arena, true), NULL);
    verdict = make_subquery(e->arena, SUBLINK_SCALAR, block);
    verdict->from_policy = true;
    return stop_only_if(e, verdict, counted);
}

// What is known of an action's rows beyond the one that is judged.
typedef struct OtherRows {
    Query *proposed;  // yields one more row whose witnesses count, or NULL
    bool none;        // the write has at most one row
    Preview *preview; // of a MERGE, or NULL
} OtherRows;

// Returns the condition under which the action's row may be written, or NULL if it always may. `on`
// is the ON of a MERGE if the row has matched it. `flow` has the witnesses from outside the action.
static Expr *action_verdict(Enforcer *e, const Query *write, const Expr *on, Action *action,
                            Flow *flow, OtherRows others) {
    const Relation *relation = write->target->relation;
    Query *block = action_subquery_block(e, on, action, others.proposed);
    settle_action(e, action);
    Subject subject = {
        .flow = block ? flow_product(e, VEC_OF(e->arena, flow, flow_from(e, block->from))) : flow,
        .sink = relation,
        .write = enforcer_action_writes(action)};
    Vec policies = action->kind == ACTION_NOTHING ? (Vec){0} : verdict_policies(e, &subject);
    action_refuse_relation_udf(e, write, action, policies);
    const bool *needed = stored_needed(e, write, policies, false);
    VEC_EACH (const Assignment, assignment, action->assignments)
        VEC_EACH (const Place, place, assignment->places)
            if (needed[place->column])
                break_ties(e, assignment->value);
    Expr *kept = needs_query(e, write, policies, others.none)
                     ? judge_in_query(e, write, action, block, subject, policies)
                     : NULL;
    if (kept)
        return kept;
    if (!stored_row_inline(e, write, action, needed, &subject))
        error_refuse(e->error, "Give the column a fixed value, or use INSERT or UPDATE.",
                     "a policy reads a value of this action that could change between being judged "
                     "and being written");
    return others.preview ? preview_verdict(others.preview, action, &subject, policies)
                          : judge_inline(e, write, block, &subject, policies, others.none);
}

void action_enforce_upsert(Enforcer *e, Query *insert, bool single, Query *proposed) {
    Action *action = &insert->conflict->action;
    Expr *verdict =
        action_verdict(e, insert, NULL, action, flow_from(e, VEC_OF(e->arena, insert->target)),
                       (OtherRows){proposed, single, NULL});
    verdict = stop_only_if(e, mask_write_stop(e, insert->target, action), verdict);
    action->condition = stop_only_if(e, action->condition, verdict);
}

// PostgreSQL turns NOT (a <> b) into a = b, and in COPY's WHERE then fails to find that operator's
// function. It leaves NOT COALESCE(a <> b) as it is.
static WalkStep keep_negation(Expr **place, void *arena) {
    Expr *expr = *place;
    if (expr->kind == EXPR_NOT)
        expr->args.items[0] = make_form(arena, "COALESCE", VEC_OF(arena, tree_arg(expr, 0)));
    return WALK_INTO;
}

void action_enforce_copy(Enforcer *e, Query *copy) {
    running_in_copy(e, copy);
    Expr *verdict = action_verdict(e, copy, NULL, copy->actions.items[0], flow_product(e, (Vec){0}),
                                   (OtherRows){0});
    if (walk_has_kind(verdict, EXPR_SUBQUERY))
        error_refuse(e->error, "Send the rows with INSERT.",
                     "a policy on \"%s\" has a subquery, which COPY cannot run",
                     copy->target->relation->name);
    if (!e->portable)
        walk_expr(&(Walker){.expr = keep_negation, .data = e->arena}, &verdict);
    copy->where = stop_only_if(e, copy->where, verdict);
}

static bool has_later_write(Vec actions, int index) {
    const Action *action = actions.items[index];
    VEC_EACH (const Action, later, actions)
        if (later_at > index && later->match == action->match && later->kind != ACTION_NOTHING)
            return true;
    return false;
}

// Puts a source that is not repeatable behind a fence. The planner would otherwise copy its
// expressions to each use of a column, and the verdict and the write would each evaluate their own.
static void fence_source(Enforcer *e, Query *merge) {
    if (e->portable || e->active.count == 0 || repeatable_query(e, &(Query){.from = merge->from}))
        return;
    Query *source = make_select(e->arena, merge->from.items[0]);
    Range *range = make_query_range(e->arena, source, NULL);
    Rewiring rewiring = layer_rewiring(e, merge->from, source, range);
    source->fence = true;
    merge->from = VEC_OF(e->arena, range);
    walk_query_exprs(&(Walker){.expr = layer_rewire, .data = &rewiring}, merge);
}

static bool may_remove(const Enforcer *e) {
    VEC_EACH (const ActivePolicy, active, e->active)
        if (active->policy->resolution >= RESOLUTION_REMOVE)
            return true;
    return false;
}

// WHEN <condition> THEN DO NOTHING, for the rows that a verdict takes from the action.
static Action *skip_removed(Enforcer *e, const Action *action) {
    if (!repeatable_expr(e, action->condition))
        error_refuse(e->error, "Compute it in the statement's source.",
                     "the condition of a WHEN is evaluated twice, and could give another result");
    Action skip = {.kind = ACTION_NOTHING,
                   .match = action->match,
                   .condition = copy_expr(e->arena, action->condition)};
    return arena_copy(e->arena, &skip, sizeof skip);
}

// A row that a policy removes from one WHEN must not fall through to a later one. So each is
// followed by a WHEN with the client's original condition and DO NOTHING.
void action_enforce_merge(Enforcer *e, Query *merge) {
    Arena *arena = e->arena;
    sublink_from_item(e, merge, (Range **)&merge->from.items[0]);
    fence_source(e, merge);
    Flow *source = flow_from(e, merge->from), *target = flow_from(e, VEC_OF(arena, merge->target));
    Flow *both = flow_product(e, VEC_OF(arena, target, source));
    Vec actions = {0};
    const OtherRows others = {.preview = preview_begin(e, merge)};
    VEC_EACH (Action, action, merge->actions) {
        bool matched = action->match == MATCH_MATCHED;
        Flow *flow = matched ? both : action->match == MATCH_NOT_BY_TARGET ? source : target;
        bool is_followed = has_later_write(merge->actions, action_at);
        // A later action is taken where this condition fails. That is a negation, so the
        // condition's subqueries become checkpoints.
        e->in_update_where = action->kind == ACTION_UPDATE;
        if (is_followed)
            sublink_checkpoints(e, &action->condition);
        e->in_update_where = false;
        Expr *verdict =
            action_verdict(e, merge, matched ? merge->where : NULL, action, flow, others);
        vec_push(arena, &actions, action);
        if (verdict && is_followed && may_remove(e))
            vec_push(arena, &actions, skip_removed(e, action));
        verdict = stop_only_if(e, mask_write_stop(e, merge->target, action), verdict);
        action->condition = stop_only_if(e, action->condition, verdict);
    }
    if (others.preview)
        preview_finish(others.preview);
    merge->actions = actions;
    e->in_update_where = true;
    sublink_settle_condition(e, &merge->where);
    e->in_update_where = false;
}
