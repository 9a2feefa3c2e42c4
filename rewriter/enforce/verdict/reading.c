#include "rewriter/enforce/verdict/reading.h"

#include "rewriter/enforce/common/constraint.h"
#include "rewriter/enforce/provenance/assignments.h"
#include "rewriter/enforce/verdict/verdict.h"

// The parts of a constraint that a row gives values to, each once. Of Expr.
typedef struct Inputs {
    Arena *arena;
    const Policy *policy;
    Vec of_row;     // they have one value for the row
    Vec of_bag;     // they have one for each assignment
    Vec of_witness; // the sources' columns
} Inputs;

// Where a node of the constraint belongs, or NULL if it is no input. An aggregate that is left out
// follows from the columns, and a sum of floats differs from run to run.
static Vec *list_for(Inputs *inputs, const Expr *expr) {
    if (application_source_of(inputs->policy, expr) >= 0)
        return &inputs->of_witness;
    if (expr->over_bag && constraint_is_call(expr, "count"))
        return &inputs->of_bag;
    bool exact = constraint_is_call(expr, "count") || type_is(expr->type, "int2 int4 int8 numeric");
    return (expr->over_output && exact) || application_is_row_column(inputs->policy, expr)
               ? &inputs->of_row
               : NULL;
}

static WalkStep note_input(Expr **place, void *data) {
    Inputs *inputs = data;
    Expr *expr = *place;
    Vec *list = list_for(inputs, expr);
    for (int i = 0; list && i < list->count; i++)
        if (tree_equal(list->items[i], expr))
            return WALK_INTO;
    if (list)
        vec_push(inputs->arena, list, expr);
    return WALK_INTO;
}

//     encode(record_send(ROW(a, b)), 'hex')
// Other engines get each value as text behind its length:
//     concat(length(a::text), ':', a::text, ';') || ...
static Expr *text_of(Enforcer *e, Vec values) {
    Arena *arena = e->arena;
    Expr *text = NULL;
    if (!e->portable) {
        Expr *row = make_expr(arena, EXPR_ROW, values);
        text = make_call(arena, "encode",
                         VEC_OF(arena, make_call(arena, "record_send", VEC_OF(arena, row)),
                                make_string(arena, "hex")));
    }
    for (int i = 0; e->portable && i < values.count; i++) {
        Expr *own = make_cast_builtin(arena, values.items[i], "text");
        Expr *length = make_call(arena, "length", VEC_OF(arena, copy_expr(arena, own)));
        own =
            make_call(arena, "concat",
                      VEC_OF(arena, length, make_string(arena, ":"), own, make_string(arena, ";")));
        text = text ? make_op(arena, text, "||", own) : own;
    }
    return text;
}

// An aggregate over the bag that lists the witnesses' columns, in a fixed order.
static Expr *each_witness(Enforcer *e, Vec columns) {
    Arena *arena = e->arena;
    Expr *text = text_of(e, copy_exprs(arena, columns));
    Expr *comma = make_cast_builtin(arena, make_string(arena, ","), "text");
    Expr *all = make_call(arena, "string_agg", VEC_OF(arena, text, comma));
    all->type = text->type = comma->type;
    all->order = VEC_OF(arena, make_sort(arena, copy_expr(arena, text)));
    all->over_bag = true;
    return all;
}

static void add_values(const Application *application, const Inputs *inputs, Vec *values) {
    Enforcer *e = application->e;
    Flow *flow = application->subject->flow;
    VEC_EACH (const Expr, input, inputs->of_bag)
        vec_push(e->arena, values, verdict_value(application, input));
    if (flow_is_flat(flow, application->slots)) {
        VEC_EACH (const Expr, column, inputs->of_witness)
            vec_push(e->arena, values,
                     application_copy_at(application, column, flow, application->slots));
    } else if (inputs->of_witness.count) {
        vec_push(e->arena, values, verdict_value(application, each_witness(e, inputs->of_witness)));
    }
}

Expr *reading_text(Enforcer *e, ActivePolicy *active, const Subject *subject) {
    Arena *arena = e->arena;
    Inputs inputs = {.arena = arena, .policy = active->policy};
    Expr *constraint = active->policy->constraint;
    walk_expr(&(Walker){.expr = note_input, .data = &inputs}, &constraint);
    Expr *name = make_string(arena, stop_encode_name(arena, active->policy->name));
    Vec values = VEC_OF(arena, make_cast_builtin(arena, name, "text"));
    VEC_EACH (const Expr, input, inputs.of_row)
        vec_push(arena, &values, verdict_value(&(Application){e, active, subject, {0}}, input));
    Vec assignments = assignments_of(e, active->policy, subject);
    VEC_EACH (const Slots, slots, assignments)
        if (!enforcer_failed(e))
            add_values(&(Application){e, active, subject, *slots}, &inputs, &values);
    return text_of(e, values);
}
