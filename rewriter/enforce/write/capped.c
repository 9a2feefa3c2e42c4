#include "rewriter/enforce/write/capped.h"

#include "base/text.h"
#include "rewriter/enforce/aggregate/aggregate.h"
#include "rewriter/enforce/common/constraint.h"
#include "rewriter/enforce/verdict/cap.h"
#include "rewriter/enforce/verdict/running.h"
#include "rewriter/enforce/verdict/verdict.h"
#include "rewriter/enforce/write/one_row.h"

#include <stdlib.h>

static bool may_apply(Enforcer *e, const ActivePolicy *cap, const Query *write) {
    const Policy *policy = cap->policy;
    if (policy->sink &&
        !enforcer_judges_write(e, policy, write->target->relation, enforcer_query_writes(write)))
        return false;
    VEC_EACH (const Source, source, policy->sources)
        if (enforcer_count_scans(e, write, source->row->relation) == 0)
            return cap->has_required;
    return true;
}

void capped_check_statement(Enforcer *e, const Query *statement) {
    Vec writes = enforcer_writes(e, statement);
    VEC_EACH (const ActivePolicy, active, e->active) {
        int count = 0;
        VEC_EACH (const Query, write, writes)
            count += active->policy->is_cap && may_apply(e, active, write);
        if (count > 1)
            error_refuse(e->error, "Send each write as a statement of its own.",
                         "policy \"%s\" judges all the rows of a statement together, and this one "
                         "has several writes",
                         active->policy->name);
    }
}

// ---- One row

static bool is_plain_count(const Expr *call) {
    return call->over_output && constraint_is_call(call, "count") && call->star && !call->filter;
}

// Whether the condition is sure to be true of one row, as `count(*) OVER () <= 100` is.
static bool allows_one_row(const Expr *condition) {
    bool all = condition->kind == EXPR_AND;
    for (int i = 0; (all || condition->kind == EXPR_OR) && i < condition->args.count; i++)
        if (allows_one_row(tree_arg(condition, i)) != all)
            return !all;
    if (condition->kind != EXPR_OP || condition->args.count != 2 ||
        !text_equal(condition->schema, "pg_catalog") || !text_among(condition->text, "< <= > >="))
        return all;
    int lesser = condition->text[0] == '>';
    const Expr *limit = tree_arg(condition, !lesser);
    return is_plain_count(tree_arg(condition, lesser)) && limit->kind == EXPR_NUMBER &&
           strtol(limit->text, NULL, 10) >= (condition->text[1] ? 1 : 2);
}

// The subject, with the values that the cap's aggregates have over its one row. A row without
// witnesses is a bag of one, so they are computed as if over that bag.
static Subject alone(Enforcer *e, ActivePolicy *cap, const Subject *subject) {
    Subject one = *subject, bare = *subject;
    Vec calls = cap_calls(e, cap->policy);
    one.cap_values = (Map){0};
    bare.flow = flow_product(e, (Vec){0});
    VEC_EACH (const Expr, call, calls) {
        Expr *over_bag = arena_copy(e->arena, call, sizeof *call);
        over_bag->over_output = false;
        over_bag->over_bag = true;
        enforcer_map_put(e, &one.cap_values, call,
                         aggregate_over_bag(&(Application){e, cap, &bare, {0}}, over_bag));
    }
    return one;
}

// The verdict of a cap that one row cannot violate. It costs the backend nothing.
static Expr *certain(Enforcer *e, ActivePolicy *cap, const Subject *subject) {
    enforcer_report(e, cap->policy, false);
    enforcer_report_strategy(e, cap, STRATEGY_FULL_PUSH, "the statement writes at most one row");
    return verdict_label(e, make_bool(e->arena, true),
                         (Label){.policy = cap->policy, .sink = subject->sink});
}

static bool is_certain(const ActivePolicy *cap) {
    return !cap->has_required && allows_one_row(cap->policy->constraint);
}

// ---- In WHERE

static bool reads_rows(const ActivePolicy *cap) {
    return cap->reads_the_row || cap_reads_row(cap->policy, cap->policy->constraint);
}

// The write takes only rows that the count has seen, or fewer if another transaction changes some.
// That is not so under row security, which may show a SELECT fewer rows than a write. Only
// PostgreSQL goes on with a row that has changed, so elsewhere any aggregate will do.
bool capped_fits_where(Enforcer *e, const Query *write, Vec caps, Vec others, bool may_kill) {
    if (caps.count == 0)
        return true;
    bool one = one_row_is_picked(e, write);
    bool countable = may_kill && !write->target->relation->row_security;
    VEC_EACH (const ActivePolicy, other, others)
        countable &= !walk_is_volatile(other->policy->constraint);
    VEC_EACH (const ActivePolicy, cap, caps) {
        if (one && is_certain(cap))
            continue;
        if (cap->policy->resolution == RESOLUTION_ASK ||
            !(one ? may_kill || !reads_rows(cap)
                  : countable && (e->portable || cap_only_counts(e, cap->policy))))
            return false;
    }
    return true;
}

// The aggregate of `window`, over the rows of the write's table that meet its WHERE.
static Expr *aggregate_again(Enforcer *e, const Query *write, const Expr *window) {
    Arena *arena = e->arena;
    Range *again = arena_copy(arena, write->target, sizeof *again);
    again->written = false;
    again->in_constraint = true; // nothing of it is released
    Query *rows = make_select(arena, again);
    Copier copier = {.arena = arena};
    copy_redirect(&copier, write->target, again);
    rows->where = copy_expr_with(&copier, write->where);
    rows->aggregated = true;
    Expr *aggregate = copy_expr_with(&copier, window);
    aggregate->window = NULL;
    aggregate->owner = rows;
    make_target(arena, rows, aggregate, NULL);
    Expr *subquery = make_subquery(arena, SUBLINK_SCALAR, rows);
    subquery->from_policy = true;
    return subquery;
}

static Subject counted(Enforcer *e, const Query *write, ActivePolicy *cap, const Subject *subject) {
    Subject all = *subject;
    Vec calls = cap_calls(e, cap->policy);
    all.cap_values = (Map){0};
    VEC_EACH (const Expr, call, calls)
        enforcer_map_put(e, &all.cap_values, call,
                         aggregate_again(e, write, verdict_window(e, cap, subject, call)));
    return all;
}

void capped_add_to_where(Enforcer *e, Query *write, Vec caps, const Subject *subject, Expr *picks,
                         Expr *kept) {
    bool one = caps.count && one_row_is_picked(e, write);
    Stops stops = {0};
    VEC_EACH (ActivePolicy, cap, caps) {
        if (one && is_certain(cap)) {
            write->where = make_and(e->arena, write->where, certain(e, cap, subject));
            continue;
        }
        Subject judged = one ? alone(e, cap, subject) : counted(e, write, cap, subject);
        stop_unless(e, &stops, verdict_of(e, cap, &judged), cap->policy, CONSTRUCT_OUTPUT);
    }
    Expr *verdict = stop_inline(e, &stops, NULL);
    if (verdict)
        write->where = make_and(e->arena, write->where,
                                stop_only_if(e, picks, stop_only_if(e, kept, verdict)));
}

// ---- In an action

// Whether the cap judges all the proposed rows of the upsert, and its updates as well.
static bool judges_both(const Query *write, const Policy *policy) {
    unsigned both = SINK_INSERT | SINK_UPDATE;
    return enforcer_query_writes(write) == both && write->conflict &&
           (!policy->sink || (policy->sink_writes & both) == both);
}

// Whether a verdict on the proposed rows is enough, since each update stands in for one of them.
static bool is_counted_as_proposed(Enforcer *e, const Query *write, const Policy *policy) {
    return judges_both(write, policy) && !policy->sources.count && cap_only_counts(e, policy) &&
           !cap_reads_row(policy, policy->constraint);
}

Vec capped_take_shared(Enforcer *e, const Query *upsert, bool single, Vec *caps) {
    Vec shared = {0}, others = {0};
    VEC_EACH (ActivePolicy, cap, *caps) {
        const Policy *policy = cap->policy;
        bool updated = policy->sink || enforcer_has_slot(e, upsert->target->relation);
        bool shares = !single && policy->is_cap && updated && judges_both(upsert, policy) &&
                      !is_counted_as_proposed(e, upsert, policy);
        vec_push(e->arena, shares ? &shared : &others, cap);
    }
    *caps = others;
    return shared;
}

static bool is_aggregate(const Expr *expr, const void *unused) {
    (void)unused;
    return expr->over_output;
}

static bool may_rise_with_fewer_rows(const Expr *expr, const void *unused) {
    (void)unused;
    return expr->over_output && !constraint_is_call(expr, "count sum max bool_or");
}

// Whether it is `min(x) OVER () >= y`, or `count(DISTINCT x) OVER () = 1`.
static bool bounds_each_row(const Expr *test) {
    if (test->kind != EXPR_OP || test->args.count != 2 || !text_equal(test->schema, "pg_catalog"))
        return false;
    int side = test->text[0] == '<';
    const Expr *call = tree_arg(test, side), *limit = tree_arg(test, !side);
    if (!call->over_output || walk_any(limit, is_aggregate, NULL))
        return false;
    if (text_equal(test->text, "="))
        return constraint_is_call(call, "count") && text_equal(limit->text, "1");
    return text_among(test->text, "< <= > >=") && constraint_is_call(call, "min");
}

static bool holds_for_fewer_rows(const Expr *part) {
    if (part->kind != EXPR_AND && part->kind != EXPR_OR)
        return constraint_is_call(part, "bool_and every") || bounds_each_row(part) ||
               (cap_is_upper_bound(part) && !walk_any(part, may_rise_with_fewer_rows, NULL));
    VEC_EACH (const Expr, operand, part->args)
        if (!holds_for_fewer_rows(operand))
            return false;
    return true;
}

void capped_note_proposed(Enforcer *e, Vec policies) {
    VEC_EACH (ActivePolicy, active, policies) {
        active->may_skip_rows = active->policy->is_cap;
        if (active->may_skip_rows && !holds_for_fewer_rows(active->policy->constraint))
            error_refuse(e->error, "Leave out ON CONFLICT, or send one row at a time.",
                         "policy \"%s\" judges all the rows of a statement together, and ON "
                         "CONFLICT may skip some",
                         active->policy->name);
    }
}

void capped_refuse_action(Enforcer *e, const Query *write, const Policy *policy) {
    error_refuse(e->error, "Send a plain INSERT, UPDATE or DELETE.",
                 "policy \"%s\" judges all the rows of a statement together, and %s meets them one "
                 "at a time",
                 policy->name,
                 write->kind == QUERY_MERGE     ? "MERGE"
                 : write->kind == QUERY_COPY_IN ? "COPY"
                                                : "an upsert");
}

Expr *capped_in_action(Enforcer *e, const Query *write, Vec caps, const Subject *subject,
                       bool single, const Subject *proposed) {
    Stops stops = {0};
    VEC_EACH (ActivePolicy, cap, caps) {
        const Policy *policy = cap->policy;
        bool replaces = judges_both(write, policy) && !policy->sources.count;
        Expr *passes = NULL;
        if (single || is_counted_as_proposed(e, write, policy)) {
            Subject one = alone(e, cap, subject);
            passes = verdict_of(e, cap, &one);
        } else {
            if (!running_is_possible(e, cap, subject))
                capped_refuse_action(e, write, policy);
            passes = running_verdict(e, cap, subject, replaces ? proposed : NULL);
        }
        stop_unless(e, &stops, passes, policy, CONSTRUCT_OUTPUT);
    }
    return stop_inline(e, &stops, NULL);
}
