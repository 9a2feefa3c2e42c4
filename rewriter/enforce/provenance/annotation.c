#include "rewriter/enforce/provenance/annotation.h"

#include "base/buf.h"
#include "rewriter/enforce/common/layer.h"
#include "sql/tree/infer.h"

#include <string.h>

const void *annotation_identity(Enforcer *e, const char *text) {
    void **identity = map_place(e->arena, &e->identities, text, strlen(text));
    if (!*identity)
        *identity = arena_alloc(e->arena, 1);
    return *identity;
}

// Uses of one CTE have one child, and so share its columns.
static Expr *ask_through(Enforcer *e, Flow *lift, Slots slots, const Question *question) {
    Flow *child = flow_child(lift, 0);
    Buf key = {0};
    buf_add(&key, (const void *[]){child, question->identity}, 2 * sizeof(void *));
    buf_add(&key, slots.of, sizeof(int) * (size_t)slots.count);
    int *index = map_get_bytes(&e->answers, key.data, key.length);
    if (!index) {
        Expr *answer = annotation_get(e, child, slots, question);
        index = ARENA_NEW(e->arena, int);
        *index =
            answer ? layer_export(e, tree_range_query(lift->range), answer, question->type) : -1;
        *map_place(e->arena, &e->answers, key.data, key.length) = index;
    }
    buf_free(&key);
    return *index < 0 ? NULL : make_column(e->arena, lift->range, *index);
}

Expr *annotation_get(Enforcer *e, Flow *flow, Slots slots, const Question *question) {
    if (slots.count && !flow_has_any(slots))
        return NULL;
    if (flow->kind == FLOW_LIFT)
        return ask_through(e, flow, slots, question);
    if (flow->kind != FLOW_CHOICE)
        return question->answer(e, flow, slots, question);
    Expr *left = annotation_get(e, flow_child(flow, 0), flow_project(e, flow, 0, slots), question);
    Expr *right = annotation_get(e, flow_child(flow, 1), flow_project(e, flow, 1, slots), question);
    return layer_branches(e, left, right);
}

Expr *annotation_aggregate(Enforcer *e, const Flow *merge, const char *name, Expr *arg) {
    Expr *aggregate = make_aggregate(e->arena, merge->query, name, arg);
    aggregate->filter = copy_expr(e->arena, merge->filter);
    return aggregate;
}

// Passes a question about one slot on to the child that has it.
static Expr *ask_child(Enforcer *e, Flow *flow, Slots slots, const Question *question) {
    const Slot *slot = &flow->slots[slots.of[0]];
    return annotation_get(e, flow_child(flow, slot->child), (Slots){&slot->inner, 1}, question);
}

static Expr *answer_bound(Enforcer *e, Flow *flow, Slots slots, const Question *question) {
    const Slot *slot = &flow->slots[slots.of[0]];
    if (slot->total)
        return make_bool(e->arena, true);
    if (flow->kind == FLOW_PRODUCT)
        return ask_child(e, flow, slots, question);
    if (flow_child(flow, 0)->slots[slot->inner].total)
        return make_op(e->arena, annotation_aggregate(e, flow, "count", NULL), ">",
                       make_integer(e->arena, 0));
    return annotation_aggregate(e, flow, "bool_or", ask_child(e, flow, slots, question));
}

Expr *annotation_bound(Enforcer *e, Flow *flow, int slot) {
    Question question = {annotation_identity(e, "bound"), type_builtin(e->arena, "bool"),
                         answer_bound, NULL};
    return annotation_get(e, flow, (Slots){&slot, 1}, &question);
}

// A child table has its parent's columns by name, but maybe in other places.
static Expr *scanned_column(Enforcer *e, Range *range, const char *name) {
    int index = tree_find_column(enforcer_scanned(range), name);
    if (index < 0)
        error_refuse(e->error, "Ask the operator to check the policies.",
                     "\"%s\" lacks the column \"%s\", which a policy reads",
                     enforcer_scanned(range)->name, name);
    return index < 0 ? make_null(e->arena) : make_column(e->arena, range, index);
}

static Expr *answer_value(Enforcer *e, Flow *flow, Slots slots, const Question *question) {
    const Expr *column = question->data;
    if (flow->kind != FLOW_SCAN)
        return ask_child(e, flow, slots, question);
    if (column->index == COLUMN_SYSTEM)
        return make_system_column(e->arena, flow->range, column->text);
    if (column->index >= 0)
        return scanned_column(e, flow->range, tree_column_name(column->range, column->index));
    Vec fields = {0};
    VEC_EACH (const Column, field, column->range->relation->columns)
        vec_push(e->arena, &fields, scanned_column(e, flow->range, field->name));
    return make_cast(e->arena, make_expr(e->arena, EXPR_ROW, fields), question->type);
}

Expr *annotation_value(Enforcer *e, Flow *flow, int slot, const Expr *column) {
    const Column *own = tree_column(column->range, column->index);
    Question question = {own ? own : annotation_identity(e, column->text ? column->text : "row"),
                         infer_type(e->arena, column), answer_value, column};
    Expr *value = annotation_get(e, flow, (Slots){&slot, 1}, &question);
    return value || flow->kind == FLOW_CHOICE ? value : layer_null(e, question.type);
}

// ---- Weights

const Type *annotation_weight_type(Enforcer *e) {
    return type_builtin(e->arena, e->portable ? "int8" : "numeric");
}

Expr *annotation_at_least_one(Enforcer *e, Expr *weight) {
    return weight ? make_form(e->arena, "COALESCE",
                              VEC_OF(e->arena, weight, make_integer(e->arena, 1)))
                  : NULL;
}

Expr *annotation_times(Enforcer *e, Expr *value, Expr *weight) {
    return value && weight ? make_op(e->arena, value, "*", weight) : value ? value : weight;
}

Expr *annotation_weight_without(Enforcer *e, Flow *product, int except) {
    Expr *weight = NULL;
    for (int i = 0; product->merges && i < product->children.count; i++)
        if (i != except)
            weight = annotation_times(
                e, weight,
                annotation_at_least_one(e, annotation_weight(e, flow_child(product, i))));
    return weight;
}

static Expr *answer_weight(Enforcer *e, Flow *flow, Slots slots, const Question *question) {
    (void)slots;
    if (flow->kind != FLOW_MERGE)
        return annotation_weight_without(e, flow, -1);
    Expr *each = annotation_at_least_one(e, annotation_weight(e, flow_child(flow, 0)));
    if (each)
        return make_cast(e->arena, annotation_aggregate(e, flow, "sum", each), question->type);
    Expr *any = make_op(e->arena, annotation_aggregate(e, flow, "count", NULL), ">",
                        make_integer(e->arena, 0));
    return make_cast(e->arena,
                     make_case(e->arena, any, annotation_aggregate(e, flow, "count", NULL), NULL),
                     question->type);
}

Expr *annotation_weight(Enforcer *e, Flow *flow) {
    Question question = {annotation_identity(e, "weight"), annotation_weight_type(e), answer_weight,
                         NULL};
    return flow->merges ? annotation_get(e, flow, (Slots){0}, &question) : NULL;
}
