#include "policy/compile/cap.h"

#include "sql/tree/walk.h"

#define EXAMPLE "as in count(*) OVER () <= 100"

typedef struct Marking {
    Compilation *compilation;
    bool in_aggregate;
} Marking;

static bool is_over_all_rows(const Expr *call) {
    const Window *window = call->window;
    // rank() is the name of an aggregate too, but that one has arguments.
    bool has_input = call->args.count || call->star;
    return !window->partition.count && !window->order.count && !window->frame &&
           (!call->function || call->function->aggregate) && !call->order.count && has_input;
}

static bool is_over_bag(const Expr *expr, const void *unused) {
    (void)unused;
    return expr->over_bag;
}

static bool check_call(const Marking *marking, const Expr *call) {
    Compilation *compilation = marking->compilation;
    Resolution resolution = compilation->policy->resolution;
    if (!is_over_all_rows(call))
        return COMPILATION_FAIL(compilation, call->position,
                                "outside a subquery, the only window that a constraint may have is "
                                "an aggregate with OVER (), " EXAMPLE);
    if (marking->in_aggregate || walk_any(call, is_over_bag, NULL))
        return COMPILATION_FAIL(compilation, call->position,
                                "an aggregate with OVER () cannot be nested with another");
    if (resolution != RESOLUTION_KILL && resolution != RESOLUTION_ASK)
        return COMPILATION_FAIL(compilation, call->position,
                                "a policy with OVER () judges the statement as a whole, so it "
                                "takes ON FAIL KILL, RETRY or ASK");
    if (!walk_mentions(call, compilation->rows) && !walk_mentions(call, compilation->dimensions))
        return true;
    COMPILATION_FAIL(compilation, call->position,
                     "an aggregate with OVER () may use only the columns of the sink and of "
                     "_OUTPUT_");
    return error_hint(compilation->error, "For the rows that are updated or deleted, name the "
                                          "table as the SINK, with FOR.");
}

static WalkStep skip_query(Query *query, void *unused) {
    (void)query, (void)unused;
    return WALK_PAST;
}

static WalkStep mark_call(Expr **place, void *data) {
    const Marking *marking = data;
    Expr *call = *place;
    if (!call->window && !call->over_bag)
        return WALK_INTO;
    if (call->window && !check_call(marking, call))
        return WALK_STOP;
    call->over_output = call->window != NULL;
    call->window = NULL;
    marking->compilation->policy->is_cap |= call->over_output;
    Marking inside = {marking->compilation, true};
    return walk_expr_children(&(Walker){mark_call, NULL, skip_query, &inside}, call) ? WALK_STOP
                                                                                     : WALK_PAST;
}

static WalkStep warn_of_aggregate(Expr **place, void *data) {
    Compilation *compilation = data;
    const RenderedToken *rendered =
        (*place)->over_bag ? render_token_at(&compilation->rendering, (*place)->position) : NULL;
    if (rendered)
        set_warn(compilation->set, rendered->location,
                 "the policy has no source, so this aggregate sees one row at a time; for all the "
                 "rows of a statement write OVER (), " EXAMPLE);
    return rendered ? WALK_STOP : WALK_INTO;
}

bool cap_mark(Compilation *compilation, Expr *constraint) {
    if (walk_expr(&(Walker){mark_call, NULL, skip_query, &(Marking){compilation, false}},
                  &constraint))
        return false;
    if (compilation->rows.count == 0)
        walk_expr(&(Walker){.expr = warn_of_aggregate, .data = compilation}, &constraint);
    return true;
}
