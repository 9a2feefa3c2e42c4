// The simplest nodes, which are constants, columns and casts.
#include "sql/system/plan/private.h"

Value node_value(Context *context, Node *node) {
    quota_spend(1);
    return plan_failed(context) ? VALUE_NULL : node->evaluate(context, node);
}

bool node_all_hold(Context *context, Vec conditions) {
    VEC_EACH (Node, condition, conditions)
        if (!value_is_true(node_value(context, condition)))
            return false;
    return true;
}

Node *node_new(Planner *p, Value (*evaluate)(Context *, Node *), TypeId type, Vec args) {
    Node *node = ARENA_NEW(p->arena, Node);
    *node = (Node){evaluate, type, .args = args};
    return node;
}

static Value constant(Context *context, Node *node) {
    (void)context;
    return node->value;
}

Node *node_constant(Planner *p, Value value, TypeId type) {
    Node *node = node_new(p, constant, type, (Vec){0});
    node->value = value;
    return node;
}

bool node_is_constant(const Node *node) {
    return node->evaluate == constant;
}

static Value column(Context *context, Node *node) {
    (void)context;
    return node->source->row ? node->source->row[node->index] : VALUE_NULL;
}

Node *node_column(Planner *p, Source *source, int index) {
    const Attribute *field = source->fields.items[index];
    Node *node = node_new(p, column, field->type, (Vec){0});
    node->fields = field->fields;
    node->source = source;
    node->index = index;
    vec_push(p->arena, &p->reads, source);
    return node;
}

bool node_is_column(const Node *node) {
    return node->evaluate == column;
}

Attribute *node_attribute(Planner *p, const char *name, const Node *node) {
    return arena_copy(p->arena, &(Attribute){name, node->type, node->fields}, sizeof(Attribute));
}

Node *node_computed(Planner *p, Source *source, const Node *node) {
    vec_push(p->arena, &source->fields, node_attribute(p, NULL, node));
    return node_column(p, source, source->fields.count - 1);
}

static Value cast(Context *context, Node *node) {
    Node *operand = node->args.items[0];
    return cast_value(context, node_value(context, operand), operand->type, node->type);
}

Node *node_cast(Planner *p, Node *node, TypeId type) {
    if (node->type == type || plan_failed(p->context))
        return node;
    if (!cast_exists(node->type, type))
        return NODE_REFUSE(p, "a cast from %s to %s", types_format(p->arena, node->type, -1),
                           types_format(p->arena, type, -1));
    if (node->evaluate == constant && node->type == TYPE_UNKNOWN && node->index)
        p->parameters.types[node->index - 1] = type;
    Node *result = arena_copy(p->arena, node, sizeof *node);
    if (node->evaluate == constant)
        result->value = cast_value(p->context, node->value, node->type, type);
    else if (!node_is_column(node) || !cast_is_free(node->type, type))
        *result = (Node){cast, .args = VEC_OF(p->arena, node), .reads = node->reads};
    result->type = type;
    return result;
}

Node *node_convert(Planner *p, Node *node, TypeId type, const char *where) {
    if (!plan_failed(p->context) && !types_is_implicit(node->type, type))
        return NODE_REFUSE(p, "%s with a value of type %s in place of %s", where,
                           types_format(p->arena, node->type, -1),
                           types_format(p->arena, type, -1));
    return node_cast(p, node, type);
}

Node *node_settle(Planner *p, Node *node) {
    return node->type == TYPE_UNKNOWN ? node_cast(p, node, TYPE_TEXT) : node;
}

TypeId node_unify(Planner *p, Vec nodes, int first, int step, const char *where) {
    TypeId type = TYPE_UNKNOWN;
    for (int i = first; i < nodes.count; i += step)
        type = types_common(type, ((const Node *)nodes.items[i])->type);
    type = type == TYPE_UNKNOWN ? TYPE_TEXT : type;
    for (int i = first; i < nodes.count; i += step)
        nodes.items[i] = node_convert(p, nodes.items[i], type, where);
    if (types_row(type) == types_row(TYPE_RECORD) && first + step < nodes.count)
        functions_refuse(p->context, "%s over records", where);
    return type;
}
