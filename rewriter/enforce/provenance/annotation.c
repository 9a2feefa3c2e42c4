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

// Gets the annotation inside a subquery, and exports it as a column. All uses of one CTE have the
// same child flow, so they share that column.
static Expr *get_through_subquery(Enforcer *e, Flow *subquery, Slots slots,
                                  const Annotation *annotation) {
    Flow *child = flow_child(subquery, 0);
    Buf key = {0};
    buf_add(&key, (const void *[]){child, annotation->identity}, 2 * sizeof(void *));
    buf_add(&key, slots.of, sizeof(int) * (size_t)slots.count);
    int *index = map_get_bytes(&e->exported, key.data, key.length);
    if (!index) {
        Expr *value = annotation_get(e, child, slots, annotation);
        index = ARENA_NEW(e->arena, int);
        *index = value ? layer_export(e, tree_range_query(subquery->range), value, annotation->type)
                       : -1;
        *map_place(e->arena, &e->exported, key.data, key.length) = index;
    }
    buf_free(&key);
    return *index < 0 ? NULL : make_column(e->arena, subquery->range, *index);
}

Expr *annotation_get(Enforcer *e, Flow *flow, Slots slots, const Annotation *annotation) {
    if (slots.count && !flow_has_any(slots))
        return NULL;
    if (flow->kind == FLOW_SUBQUERY)
        return get_through_subquery(e, flow, slots, annotation);
    if (flow->kind != FLOW_UNION)
        return annotation->compute(e, flow, slots, annotation);
    Expr *left =
        annotation_get(e, flow_child(flow, 0), flow_project(e, flow, 0, slots), annotation);
    Expr *right =
        annotation_get(e, flow_child(flow, 1), flow_project(e, flow, 1, slots), annotation);
    return layer_branches(e, left, right);
}

Expr *annotation_aggregate(Enforcer *e, const Flow *merge, const char *name, Expr *arg) {
    Expr *aggregate = make_aggregate(e->arena, merge->query, name, arg);
    aggregate->filter = copy_expr(e->arena, merge->filter);
    return aggregate;
}

// Gets an annotation about one slot from the child that has the slot.
static Expr *get_from_child(Enforcer *e, Flow *flow, Slots slots, const Annotation *annotation) {
    const Slot *slot = &flow->slots[slots.of[0]];
    return annotation_get(e, flow_child(flow, slot->child), (Slots){&slot->inner, 1}, annotation);
}

static Expr *compute_bound(Enforcer *e, Flow *flow, Slots slots, const Annotation *annotation) {
    const Slot *slot = &flow->slots[slots.of[0]];
    if (slot->total)
        return make_bool(e->arena, true);
    if (flow->kind == FLOW_PRODUCT)
        return get_from_child(e, flow, slots, annotation);
    if (flow_child(flow, 0)->slots[slot->inner].total)
        return make_op(e->arena, annotation_aggregate(e, flow, "count", NULL), ">",
                       make_integer(e->arena, 0));
    return annotation_aggregate(e, flow, "bool_or", get_from_child(e, flow, slots, annotation));
}

Expr *annotation_is_bound(Enforcer *e, Flow *flow, int slot) {
    Annotation annotation = {annotation_identity(e, "bound"), type_builtin(e->arena, "bool"),
                             compute_bound, NULL};
    return annotation_get(e, flow, (Slots){&slot, 1}, &annotation);
}

// Finds a source's column in the scanned table. It goes by name, because a child table may have its
// parent's columns in another order.
static Expr *scanned_column(Enforcer *e, Range *range, const char *name) {
    int index = tree_find_column(enforcer_scanned(range), name);
    if (index < 0)
        error_refuse(e->error, "Ask the operator to check the policies.",
                     "\"%s\" lacks the column \"%s\", which a policy reads",
                     enforcer_scanned(range)->name, name);
    return index < 0 ? make_null(e->arena) : make_column(e->arena, range, index);
}

static Expr *compute_value(Enforcer *e, Flow *flow, Slots slots, const Annotation *annotation) {
    const Expr *column = annotation->data;
    if (flow->kind != FLOW_SCAN)
        return get_from_child(e, flow, slots, annotation);
    if (column->index == COLUMN_SYSTEM)
        return make_system_column(e->arena, flow->range, column->text);
    if (column->index >= 0)
        return scanned_column(e, flow->range, tree_column_name(column->range, column->index));
    Vec fields = {0};
    VEC_EACH (const Column, field, column->range->relation->columns)
        vec_push(e->arena, &fields, scanned_column(e, flow->range, field->name));
    return make_cast(e->arena, make_expr(e->arena, EXPR_ROW, fields), annotation->type);
}

Expr *annotation_value(Enforcer *e, Flow *flow, int slot, const Expr *column) {
    const Column *own = tree_column(column->range, column->index);
    Annotation annotation = {own ? own
                                 : annotation_identity(e, column->text ? column->text : "row"),
                             infer_type(e->arena, column), compute_value, column};
    Expr *value = annotation_get(e, flow, (Slots){&slot, 1}, &annotation);
    return value || flow->kind == FLOW_UNION ? value : layer_null(e, annotation.type);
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

// A group weighs as much as its rows together. A group of no rows gets NULL, and so counts as 1.
static Expr *compute_weight(Enforcer *e, Flow *flow, Slots slots, const Annotation *annotation) {
    (void)slots;
    if (flow->kind != FLOW_MERGE)
        return annotation_weight_without(e, flow, -1);
    Expr *each = annotation_at_least_one(e, annotation_weight(e, flow_child(flow, 0)));
    if (each)
        return make_cast(e->arena, annotation_aggregate(e, flow, "sum", each), annotation->type);
    Expr *any = make_op(e->arena, annotation_aggregate(e, flow, "count", NULL), ">",
                        make_integer(e->arena, 0));
    return make_cast(e->arena,
                     make_case(e->arena, any, annotation_aggregate(e, flow, "count", NULL), NULL),
                     annotation->type);
}

Expr *annotation_weight(Enforcer *e, Flow *flow) {
    Annotation annotation = {annotation_identity(e, "weight"), annotation_weight_type(e),
                             compute_weight, NULL};
    return flow->merges ? annotation_get(e, flow, (Slots){0}, &annotation) : NULL;
}
