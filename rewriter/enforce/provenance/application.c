#include "rewriter/enforce/provenance/application.h"

#include "base/text.h"
#include "rewriter/enforce/provenance/annotation.h"
#include "rewriter/enforce/provenance/collation.h"

int application_source_of(const Policy *policy, const Expr *expr) {
    for (int i = 0; expr->kind == EXPR_COLUMN && i < policy->sources.count; i++)
        if (((const Source *)policy->sources.items[i])->row == expr->range)
            return i;
    return -1;
}

bool application_is_row_column(const Policy *policy, const Expr *expr) {
    return expr->kind == EXPR_COLUMN &&
           (expr->range == policy->sink || expr->range == policy->output);
}

// The subject's value for a column of the sink or the output. Refuses the statement unless exactly
// one column has that name.
static Expr *row_value(const Application *application, const char *name) {
    Enforcer *e = application->e;
    const Expr *found = NULL;
    int count = 0;
    VEC_EACH (const char, own, application->subject->names) {
        if (text_equal(own, name)) {
            found = application->subject->values.items[own_at];
            count++;
        }
    }
    if (count == 1)
        return copy_expr(e->arena, found);
    error_refuse(e->error, "Select exactly one column of that name.",
                 "policy \"%s\" reads the output column \"%s\", and the output has %s",
                 application->active->policy->name, name, count ? "several" : "none");
    return make_null(e->arena);
}

// A row that is stored in the policy's own sink or source has that table's collations already. Any
// other row has those that the client chose.
static Expr *collated(const Application *application, Expr *value) {
    const Policy *policy = application->active->policy;
    return policy->sink || collation_is_trusted(application->e, policy, application->subject->sink)
               ? value
               : collation_for_output(application->e, policy, value);
}

static Expr *row_column(const Application *application, const Expr *column) {
    Arena *arena = application->e->arena;
    const Relation *relation = column->range->relation;
    if (column->index >= 0)
        return collated(application,
                        row_value(application, tree_column_name(column->range, column->index)));
    if (column->index == COLUMN_SYSTEM || !relation)
        return row_value(application, column->text ? column->text : "*");
    Vec fields = {0};
    VEC_EACH (const Column, field, relation->columns)
        vec_push(arena, &fields, row_value(application, field->name));
    return make_cast(arena, make_expr(arena, EXPR_ROW, fields), tree_row_type(arena, relation));
}

typedef struct Filling {
    const Application *application;
    ApplicationReplace *replace;
    void *data;
} Filling;

static Expr *fill(const Expr *expr, void *data) {
    const Filling *filling = data;
    const Application *application = filling->application;
    Enforcer *e = application->e;
    Expr *replacement = filling->replace(application, expr, filling->data);
    if (replacement)
        return replacement;
    if (application_is_row_column(application->active->policy, expr))
        return row_column(application, expr);
    if (expr->kind != EXPR_CLIENT_USER)
        return NULL;
    e->enforced->uses_client_user = true;
    return make_cast_builtin(e->arena, make_string(e->arena, e->input->client_user), "text");
}

Expr *application_copy(const Application *application, const Expr *expr,
                       ApplicationReplace *replace, void *data) {
    Copier copier = {.arena = application->e->arena,
                     .replace = fill,
                     .data = &(Filling){application, replace, data},
                     .forget_positions = true};
    return copy_expr_with(&copier, expr);
}

typedef struct Reading {
    Flow *flow;
    Slots slots;
} Reading;

static Expr *read_source(const Application *application, const Expr *expr, void *data) {
    const Reading *reading = data;
    int source = application_source_of(application->active->policy, expr);
    return source < 0
               ? NULL
               : annotation_value(application->e, reading->flow, reading->slots.of[source], expr);
}

Expr *application_copy_at(const Application *application, const Expr *expr, Flow *flow,
                          Slots slots) {
    return application_copy(application, expr, read_source, &(Reading){flow, slots});
}

Expr *application_in_bag(Enforcer *e, Flow *flow, Slots slots) {
    Expr *member = NULL;
    for (int i = 0; !flow_has_total(flow, slots) && i < slots.count; i++)
        if (slots.of[i] != SLOT_NONE)
            member = make_or(e->arena, member, annotation_is_bound(e, flow, slots.of[i]));
    return member;
}
