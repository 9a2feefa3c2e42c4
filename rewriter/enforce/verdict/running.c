#include "rewriter/enforce/verdict/running.h"

#include "base/text.h"
#include "rewriter/enforce/common/constraint.h"
#include "rewriter/enforce/verdict/cap.h"
#include "rewriter/enforce/verdict/verdict.h"

static bool is_over_output(const Expr *expr, const void *unused) {
    (void)unused;
    return expr->over_output;
}

// A subquery that reads no row is evaluated once, and would keep the first value.
static bool hides_aggregate(const Expr *expr, const void *unused) {
    (void)unused;
    return expr->query && walk_query_any(expr->query, is_over_output, NULL);
}

// A subquery sees the real tables, and a function of the operator's may.
static bool may_read_tables(const Expr *expr, const void *unused) {
    (void)unused;
    return expr->query || (expr->kind == EXPR_CALL && !text_equal(expr->schema, "pg_catalog"));
}

// A client can read the setting, so it must hold nothing of a source but a number of rows.
static bool may_keep(Enforcer *e, const Expr *call, const Relation *sink) {
    Vec ancestry = sink ? enforcer_ancestry(e, sink) : (Vec){0};
    VEC_EACH (const Relation, member, ancestry)
        if ((!call->star || call->filter) &&
            policy_set_with_source(e->input->policies, member).count)
            return false;
    if (walk_any(call, may_read_tables, NULL))
        return false;
    return !call->distinct && constraint_is_call(call, "count sum") &&
           type_is(call->type, "int8 numeric");
}

bool running_is_possible(Enforcer *e, const ActivePolicy *cap, const Subject *subject) {
    const Policy *policy = cap->policy;
    Vec calls = cap_calls(e, policy), conjuncts = {0};
    VEC_EACH (const Expr, call, calls)
        if (!may_keep(e, call, subject->sink))
            return false;
    tree_conjuncts(e->arena, policy->constraint, &conjuncts);
    VEC_EACH (const Expr, conjunct, conjuncts)
        if (walk_any(conjunct, is_over_output, NULL) && cap_reads_row(policy, conjunct))
            return false;
    return !e->portable && cap_is_upper_bound(policy->constraint) &&
           !walk_any(policy->constraint, hides_aggregate, NULL);
}

// ---- The setting

static Expr *stamp_of(Arena *arena, const char *clock) {
    Expr *time = make_call(arena, clock, (Vec){0});
    Expr *bytes = make_call(arena, "timestamptz_send", VEC_OF(arena, time));
    return make_call(arena, "encode", VEC_OF(arena, bytes, make_string(arena, "hex")));
}

void running_in_copy(Enforcer *e, const Query *copy) {
    e->running.copy_position = copy->target->position + 1;
}

// The statements of one message have the same statement_timestamp(), so COPY adds its place there.
// Any other statement can be run twice from one place, and reads the clock once in a CTE.
static Expr *stamp(Enforcer *e) {
    Arena *arena = e->arena;
    if (e->running.copy_position)
        return make_op(arena, stamp_of(arena, "statement_timestamp"), "||",
                       make_string(arena, arena_printf(arena, "%d", e->running.copy_position)));
    if (!e->running.stamp) {
        Query *once = make_select(arena, NULL);
        make_target(arena, once, stamp_of(arena, "clock_timestamp"), "stamp");
        e->running.stamp = enforcer_add_cte(e, "execution", once, "MATERIALIZED");
    }
    Range *range = make_cte_range(arena, e->running.stamp);
    Query *read = make_select(arena, range);
    make_target(arena, read, make_column(arena, range, 0), NULL);
    Expr *subquery = make_subquery(arena, SUBLINK_SCALAR, read);
    subquery->from_policy = true;
    return subquery;
}

static const char *setting_of(Enforcer *e, const Expr *call) {
    const char *name = enforcer_map_get(&e->running.settings, call);
    if (!name) {
        name = arena_printf(e->arena, "pgweir.cap_%d", ++e->running.count);
        enforcer_map_put(e, &e->running.settings, call, name);
    }
    return name;
}

// The setting reads "<stamp> <value>", with an empty value for NULL.
static Expr *field_of(Arena *arena, const char *setting, int number) {
    Expr *text = make_call(arena, "current_setting",
                           VEC_OF(arena, make_string(arena, setting), make_bool(arena, true)));
    return make_call(arena, "split_part",
                     VEC_OF(arena, text, make_string(arena, " "), make_integer(arena, number)));
}

static Expr *value_of(Arena *arena, const char *setting) {
    Expr *present = make_op(arena, field_of(arena, setting, 2), "<>", make_string(arena, ""));
    return make_case(arena, present,
                     make_cast_builtin(arena, field_of(arena, setting, 2), "numeric"), NULL);
}

// ---- Adding a row

// What one row adds to the aggregate. It is NULL where that adds nothing to a sum.
static Expr *share_of(Enforcer *e, ActivePolicy *cap, const Subject *subject, const Expr *call) {
    Arena *arena = e->arena;
    const Expr *window = verdict_window(e, cap, subject, call);
    if (constraint_is_call(call, "sum"))
        return window->filter ? make_case(arena, window->filter, tree_arg(window, 0), NULL)
                              : tree_arg(window, 0);
    Expr *counted =
        call->star ? make_integer(arena, 1) : make_call(arena, "num_nonnulls", window->args);
    return window->filter ? make_case(arena, window->filter, counted, make_integer(arena, 0))
                          : counted;
}

static Expr *or_zero(Arena *arena, Expr *value) {
    return make_form(arena, "COALESCE", VEC_OF(arena, value, make_integer(arena, 0)));
}

// A call that stores the value so far, with `added` and without `taken`, which may be NULL.
static Expr *store(Enforcer *e, const char *setting, Expr *added, Expr *taken) {
    Arena *arena = e->arena;
    Expr *before = make_case(arena, make_op(arena, field_of(arena, setting, 1), "=", stamp(e)),
                             value_of(arena, setting), NULL);
    if (taken)
        before = make_op(arena, before, "-", or_zero(arena, taken));
    Expr *sum = make_op(arena, before, "+", or_zero(arena, copy_expr(arena, added)));
    Expr *text = make_call(arena, "concat",
                           VEC_OF(arena, stamp(e), make_string(arena, " "),
                                  make_form(arena, "COALESCE", VEC_OF(arena, sum, added))));
    return make_call(arena, "set_config",
                     VEC_OF(arena, make_string(arena, setting), text, make_bool(arena, true)));
}

Expr *running_verdict(Enforcer *e, ActivePolicy *cap, const Subject *subject,
                      const Subject *replaced) {
    Arena *arena = e->arena;
    if (enforcer_failed(e))
        return make_bool(arena, false);
    Subject counted = *subject;
    Vec calls = cap_calls(e, cap->policy);
    Expr *added = NULL;
    counted.cap_values = (Map){0};
    VEC_EACH (const Expr, call, calls) {
        const char *setting = setting_of(e, call);
        Expr *stored = store(e, setting, share_of(e, cap, subject, call),
                             replaced ? share_of(e, cap, replaced, call) : NULL);
        added = make_and(arena, added, make_is(arena, stored, "NOT NULL"));
        enforcer_map_put(e, &counted.cap_values, call,
                         make_cast(arena, value_of(arena, setting), call->type));
    }
    Expr *passes =
        subject->sink ? verdict_of(e, cap, &counted) : verdict_at_checkpoint(e, cap, &counted);
    return verdict_label(
        e, make_case(arena, added, passes, NULL),
        (Label){.policy = cap->policy, .sink = subject->sink, .checkpoint = !subject->sink});
}
