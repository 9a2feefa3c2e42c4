#include "rewriter/enforce/provenance/application.h"

#include "base/text.h"
#include "rewriter/enforce/provenance/annotation.h"

int trial_source_of(const Policy *policy, const Expr *expr) {
    for (int i = 0; expr->kind == EXPR_COLUMN && i < policy->sources.count; i++)
        if (((const Source *)policy->sources.items[i])->row == expr->range)
            return i;
    return -1;
}

bool trial_is_row_column(const Policy *policy, const Expr *expr) {
    return expr->kind == EXPR_COLUMN &&
           (expr->range == policy->sink || expr->range == policy->output);
}

static Expr *row_value(const Trial *trial, const char *name) {
    Enforcer *e = trial->e;
    const Expr *found = NULL;
    int count = 0;
    VEC_EACH (const char, own, trial->subject->names) {
        if (text_equal(own, name)) {
            found = trial->subject->values.items[own_at];
            count++;
        }
    }
    if (count == 1)
        return copy_expr(e->arena, found);
    error_refuse(e->error, "Select exactly one column of that name.",
                 "policy \"%s\" reads the output column \"%s\", and the output has %s",
                 trial->active->policy->name, name, count ? "several" : "none");
    return make_null(e->arena);
}

static Expr *row_column(const Trial *trial, const Expr *column) {
    Arena *arena = trial->e->arena;
    const Relation *relation = column->range->relation;
    if (column->index >= 0)
        return row_value(trial, tree_column_name(column->range, column->index));
    if (column->index == COLUMN_SYSTEM || !relation)
        return row_value(trial, column->text ? column->text : "*");
    Vec fields = {0};
    VEC_EACH (const Column, field, relation->columns)
        vec_push(arena, &fields, row_value(trial, field->name));
    return make_cast(arena, make_expr(arena, EXPR_ROW, fields), tree_row_type(arena, relation));
}

typedef struct Filling {
    const Trial *trial;
    TrialReplace *replace;
    void *data;
} Filling;

static Expr *fill(const Expr *expr, void *data) {
    const Filling *filling = data;
    const Trial *trial = filling->trial;
    Enforcer *e = trial->e;
    Expr *replacement = filling->replace(trial, expr, filling->data);
    if (replacement)
        return replacement;
    if (trial_is_row_column(trial->active->policy, expr))
        return row_column(trial, expr);
    if (expr->kind != EXPR_CLIENT_USER)
        return NULL;
    e->enforced->uses_client_user = true;
    return make_cast_builtin(e->arena, make_string(e->arena, e->input->client_user), "text");
}

Expr *trial_copy(const Trial *trial, const Expr *expr, TrialReplace *replace, void *data) {
    Copier copier = {.arena = trial->e->arena,
                     .replace = fill,
                     .data = &(Filling){trial, replace, data},
                     .forget_positions = true};
    return copy_expr_with(&copier, expr);
}

typedef struct Reading {
    Flow *flow;
    Slots slots;
} Reading;

static Expr *read_source(const Trial *trial, const Expr *expr, void *data) {
    const Reading *reading = data;
    int source = trial_source_of(trial->active->policy, expr);
    return source < 0 ? NULL
                      : annotation_value(trial->e, reading->flow, reading->slots.of[source], expr);
}

Expr *trial_copy_at(const Trial *trial, const Expr *expr, Flow *flow, Slots slots) {
    return trial_copy(trial, expr, read_source, &(Reading){flow, slots});
}

Expr *trial_member(Enforcer *e, Flow *flow, Slots slots) {
    Expr *member = NULL;
    for (int i = 0; !flow_has_total(flow, slots) && i < slots.count; i++)
        if (slots.of[i] != SLOT_NONE)
            member = make_or(e->arena, member, annotation_bound(e, flow, slots.of[i]));
    return member;
}
