#include "rewriter/enforce/verdict/cap.h"

#include "base/text.h"
#include "rewriter/enforce/common/constraint.h"
#include "rewriter/enforce/common/layer.h"
#include "rewriter/enforce/verdict/verdict.h"

// ---- The form of a cap

Vec cap_take(Enforcer *e, Vec *policies) {
    Vec caps = {0}, others = {0};
    VEC_EACH (ActivePolicy, active, *policies)
        vec_push(e->arena, active->policy->is_cap ? &caps : &others, active);
    *policies = others;
    return caps;
}

typedef struct Calls {
    Arena *arena;
    Vec found;
} Calls;

static WalkStep add_call(Expr **place, void *data) {
    Calls *calls = data;
    if ((*place)->over_output)
        vec_push(calls->arena, &calls->found, *place);
    return WALK_INTO;
}

Vec cap_calls(Enforcer *e, const Policy *policy) {
    Calls calls = {.arena = e->arena};
    Expr *constraint = policy->constraint;
    walk_expr(&(Walker){.expr = add_call, .data = &calls}, &constraint);
    return calls.found;
}

static WalkStep stop_at_row(Expr **place, void *policy) {
    const Expr *expr = *place;
    if (expr->over_bag || application_source_of(policy, expr) >= 0 ||
        application_is_row_column(policy, expr))
        return WALK_STOP;
    return expr->over_output ? WALK_PAST : WALK_INTO;
}

bool cap_reads_row(const Policy *policy, const Expr *part) {
    return walk_expr(&(Walker){.expr = stop_at_row, .data = (void *)policy}, (Expr **)&part);
}

static bool is_over_output(const Expr *expr, const void *unused) {
    (void)unused;
    return expr->over_output;
}

static bool is_fixed(const Expr *expr) {
    return !walk_any(expr, is_over_output, NULL);
}

static bool is_operator(const Expr *expr, const char *names) {
    return expr->kind == EXPR_OP && expr->args.count == 2 &&
           text_equal(expr->schema, "pg_catalog") && text_among(expr->text, names);
}

// Whether the value never falls when an aggregate in it rises.
static bool rises(const Expr *value) {
    if (is_operator(value, "+"))
        return rises(tree_arg(value, 0)) && rises(tree_arg(value, 1));
    if (is_operator(value, "-") ||
        (value->kind == EXPR_FORM && value->args.count == 2 && text_equal(value->text, "COALESCE")))
        return rises(tree_arg(value, 0)) && is_fixed(tree_arg(value, 1));
    return value->over_output || is_fixed(value);
}

// A last WHEN that cannot make the CASE true may test anything.
static bool is_upper_bound_case(const Expr *choice) {
    int last = choice->args.count - 1;
    const Expr *final = tree_arg(choice, last - 1);
    if (tree_arg(choice, last)->kind == EXPR_NULL && final->kind == EXPR_BOOL &&
        text_equal(final->text, "false"))
        last -= 2;
    for (int i = 0; i < last; i += 2)
        if (!is_fixed(tree_arg(choice, i)) || !cap_is_upper_bound(tree_arg(choice, i + 1)))
            return false;
    return cap_is_upper_bound(tree_arg(choice, choice->args.count - 1));
}

bool cap_is_upper_bound(const Expr *part) {
    if (is_operator(part, "< <= > >=")) {
        int lesser = part->text[0] == '>';
        return rises(tree_arg(part, lesser)) && is_fixed(tree_arg(part, !lesser));
    }
    if (part->kind == EXPR_CASE && !part->simple)
        return is_upper_bound_case(part);
    if (part->kind != EXPR_AND && part->kind != EXPR_OR)
        return is_fixed(part);
    VEC_EACH (const Expr, operand, part->args)
        if (!cap_is_upper_bound(operand))
            return false;
    return true;
}

bool cap_only_counts(Enforcer *e, const Policy *policy) {
    Vec calls = cap_calls(e, policy);
    VEC_EACH (const Expr, call, calls)
        if (!constraint_is_call(call, "count") || !call->star || call->filter)
            return false;
    return cap_is_upper_bound(policy->constraint);
}

// ---- Blocks

static Expr *column_of(const Judged *judged, int index) {
    return make_column(judged->e->arena, layer_range(judged->query), index);
}

void cap_wrap(Judged *judged) {
    Enforcer *e = judged->e;
    Subject *subject = &judged->subject;
    judged->query->fence = true;
    judged->query = layer_wrap(e, judged->query, judged->carried);
    subject->flow = flow_of(e, judged->query);
    subject->values = (Vec){0};
    subject->cap_values = (Map){0};
    for (int i = 0; i < judged->width; i++)
        vec_push(e->arena, &subject->values, column_of(judged, i));
    VEC_EACH (const int, column, judged->columns)
        enforcer_map_put(e, &subject->cap_values, judged->calls.items[column_at],
                         column_of(judged, *column));
}

Judged cap_begin(Enforcer *e, Query *rows, Subject subject) {
    int width = rows->targets.count;
    Judged judged = {e, rows, width, width, .keep = -1, .subject = subject};
    cap_wrap(&judged);
    return judged;
}

int cap_carry(Judged *judged, Expr *value) {
    int index = make_target(judged->e->arena, judged->query, value, NULL);
    judged->carried = index + 1;
    return index;
}

static Expr *over_all(Arena *arena, const char *name, Vec args) {
    Expr *call = make_call(arena, name, args);
    call->window = ARENA_NEW(arena, Window);
    return call;
}

// ---- Aggregates

static Expr *window_of(Judged *judged, ActivePolicy *cap, const Expr *call) {
    Expr *window = verdict_window(judged->e, cap, &judged->subject, call);
    if (judged->keep >= 0)
        window->filter =
            make_and(judged->e->arena, window->filter, column_of(judged, judged->keep));
    return window;
}

// A window cannot be DISTINCT. So one row of those with equal arguments is flagged, and only such
// rows are aggregated. Returns the column of the flag.
static int flag_distinct(Judged *judged, ActivePolicy *cap, const Expr *call) {
    Arena *arena = judged->e->arena;
    Expr *window = window_of(judged, cap, call), *number = over_all(arena, "row_number", (Vec){0});
    number->window->partition = window->args;
    if (window->filter)
        vec_push(arena, &number->window->partition, make_is(arena, window->filter, "TRUE"));
    int flag = cap_carry(judged, make_op(arena, number, "=", make_integer(arena, 1)));
    cap_wrap(judged);
    return flag;
}

// The flags of the policy's DISTINCT aggregates, by their calls. Flagging sorts the rows, so they
// are numbered first. `numbers` is that column, or -1 until there is one.
static void flag_each_distinct(Judged *judged, ActivePolicy *cap, Map *flags, int *numbers) {
    Enforcer *e = judged->e;
    Vec calls = cap_calls(e, cap->policy);
    VEC_EACH (const Expr, call, calls) {
        if (!call->distinct)
            continue;
        if (*numbers < 0 && !e->portable) {
            *numbers = cap_carry(judged, over_all(e->arena, "row_number", (Vec){0}));
            cap_wrap(judged);
        }
        int flag = flag_distinct(judged, cap, call);
        enforcer_map_put(e, flags, call, arena_copy(e->arena, &flag, sizeof flag));
    }
}

// Returns the column that has the window. Policies that count the same thing share one.
static int carry_once(Judged *judged, Expr *window) {
    VEC_EACH (const int, column, judged->columns)
        if (tree_equal(tree_target(judged->query, *column)->expr, window))
            return *column;
    return cap_carry(judged, window);
}

void cap_aggregate(Judged *judged, Vec caps) {
    Enforcer *e = judged->e;
    Map flags = {0};
    int numbers = -1;
    VEC_EACH (ActivePolicy, cap, caps)
        flag_each_distinct(judged, cap, &flags, &numbers);
    VEC_EACH (ActivePolicy, cap, caps) {
        Vec calls = cap_calls(e, cap->policy);
        VEC_EACH (const Expr, call, calls) {
            const int *flag = enforcer_map_get(&flags, call);
            Expr *window = window_of(judged, cap, call);
            window->distinct = false;
            if (flag)
                window->filter = make_and(e->arena, window->filter, column_of(judged, *flag));
            int column = carry_once(judged, window);
            vec_push(e->arena, &judged->calls, call);
            vec_push(e->arena, &judged->columns, arena_copy(e->arena, &column, sizeof column));
        }
    }
    if (numbers >= 0)
        vec_push(e->arena, &judged->query->order, make_sort(e->arena, column_of(judged, numbers)));
    if (caps.count)
        cap_wrap(judged);
}

// ---- Verdicts

static bool differs_by_row(Judged *judged, Vec caps) {
    VEC_EACH (ActivePolicy, cap, caps) {
        const Policy *policy = cap->policy;
        if (cap_reads_row(policy, policy->constraint) || walk_is_volatile(policy->constraint) ||
            verdict_applies(judged->e, cap, &judged->subject))
            return true;
    }
    return judged->keep >= 0;
}

// A marker sorts before 't', so the least verdict is the worst.
int cap_verdict(Judged *judged, const Stops *stops, Vec caps) {
    Arena *arena = judged->e->arena;
    int verdict = cap_carry(judged, stop_verdict(judged->e, stops, NULL));
    if (!differs_by_row(judged, caps))
        return verdict;
    cap_wrap(judged);
    Expr *each = column_of(judged, verdict);
    if (!judged->e->portable) {
        each = make_expr(arena, EXPR_COLLATE, VEC_OF(arena, each));
        each->schema = "pg_catalog";
        each->text = "C";
    }
    return cap_carry(judged, over_all(arena, "min", VEC_OF(arena, each)));
}

Expr *cap_passes(Judged *judged, ActivePolicy *cap) {
    Enforcer *e = judged->e;
    Expr *passes = verdict_of(e, cap, &judged->subject);
    if (judged->keep < 0)
        return passes;
    return verdict_label(
        e, make_case(e->arena, column_of(judged, judged->keep), passes, make_bool(e->arena, true)),
        (Label){.policy = cap->policy, .sink = judged->subject.sink});
}

void cap_kill(Judged *judged, Vec caps) {
    Enforcer *e = judged->e;
    Stops stops = {0};
    Vec killing = {0};
    VEC_EACH (ActivePolicy, cap, caps) {
        if (cap->policy->resolution != RESOLUTION_KILL)
            continue;
        vec_push(e->arena, &killing, cap);
        stop_unless(e, &stops, cap_passes(judged, cap), cap->policy, CONSTRUCT_OUTPUT);
    }
    if (killing.count == 0)
        return;
    int verdict = cap_verdict(judged, &stops, killing);
    cap_wrap(judged);
    judged->query->where = stop_act(e, column_of(judged, verdict));
}

Query *cap_hold_rows(Enforcer *e, Query *query) {
    Judged judged = cap_begin(e, query, (Subject){0});
    Expr *count = over_all(e->arena, "count", (Vec){0});
    count->star = true;
    int column = cap_carry(&judged, count);
    judged.carried = judged.width;
    cap_wrap(&judged);
    judged.query->where =
        make_op(e->arena, column_of(&judged, column), ">", make_integer(e->arena, 0));
    return judged.query;
}
