// Plans and evaluates each kind of expression, apart from calls and subqueries.
#include "sql/system/plan/private.h"

#include <string.h>

static Value arg_value(Context *context, const Node *node, int index) {
    return node_value(context, node->args.items[index]);
}

// ---- Constants and columns

static Node *plan_number(Planner *p, const char *text) {
    bool whole = !text[strspn(text, "0123456789")] && strlen(text) < 19;
    Node *node = node_cast(p, node_constant(p, value_text(text), TYPE_UNKNOWN),
                           whole ? TYPE_INT8 : TYPE_NUMERIC);
    if (whole && node->value.integer <= INT32_MAX)
        node->type = TYPE_INT4;
    return node;
}

// An argument of a function that is written in SQL. What it reads is read here again.
static Node *plan_argument(Planner *p, const Node *argument) {
    Vec sources = {0};
    for (int i = argument->reads.first; i < argument->reads.end; i++)
        vec_push_unique(p->arena, &sources, p->reads.items[i]);
    vec_extend(p->arena, &p->reads, sources);
    return arena_copy(p->arena, argument, sizeof *argument);
}

static Node *plan_parameter(Planner *p, int number) {
    if (p->arguments)
        return plan_argument(p, p->arguments->items[number - 1]);
    if (number < 1 || number > p->parameters.count)
        return NODE_FAIL(p, "42P02", "there is no parameter $%d", number);
    Node *node = node_constant(p, value_text(p->parameters.values[number - 1]), TYPE_UNKNOWN);
    node->index = number;
    return node_cast(p, node, p->parameters.types[number - 1]);
}

static Value whole_row(Context *context, Node *node) {
    const Source *source = node->source;
    return source->row ? value_record(context->arena, source->fields, source->row) : VALUE_NULL;
}

// Whether the query groups by the OID of this table, which fixes its other columns.
static bool groups_by_key(const Query *query, const Range *range) {
    VEC_EACH (const Expr, key, query->group)
        if (key->kind == EXPR_COLUMN && key->range == range && range->relation && key->index >= 0 &&
            text_among(tree_column_name(range, key->index), "oid indexrelid"))
            return true;
    return false;
}

static Node *plan_column(Planner *p, const Expr *expr) {
    Source *source = *plan_place(p->arena, &p->known, expr->range);
    const Plan *owner = p->plan;
    while (source && owner->depth > source->depth)
        owner = owner->outer;
    if (!source || (expr->index == COLUMN_SYSTEM && !text_equal(expr->text, "tableoid")))
        return NODE_REFUSE(p, "this column");
    if (owner->checks_groups && !groups_by_key(owner->query, expr->range))
        return NODE_FAIL(p, "42803",
                         "column \"%s\" must appear in the GROUP BY clause or be used in an "
                         "aggregate function",
                         expr->index < 0 ? "*" : tree_column_name(expr->range, expr->index));
    if (expr->index >= 0)
        return node_column(p, source, expr->index);
    if (expr->index == COLUMN_SYSTEM && expr->range->relation)
        return node_constant(
            p, value_integer(contents_of(p->context->contents, expr->range->relation)->oid),
            TYPE_OID);
    Node *node = node_new(p, whole_row, TYPE_RECORD, (Vec){0});
    node->source = source;
    node->fields = source->fields;
    vec_push(p->arena, &p->reads, source);
    return node;
}

// ---- Conditions

// AND, or with `flag` OR.
static Value connective(Context *context, Node *node) {
    Value result = value_integer(!node->flag);
    VEC_EACH (Node, arg, node->args) {
        Value value = node_value(context, arg);
        if (value.form && value.integer == node->flag)
            return value;
        result = value.form ? result : value;
    }
    return result;
}

Node *plan_connect(Planner *p, Vec conditions, bool any) {
    Node *node = node_new(p, connective, TYPE_BOOL, conditions);
    node->flag = any;
    return node;
}

static Value negation(Context *context, Node *node) {
    Value value = arg_value(context, node, 0);
    return value.form ? value_integer(!value.integer) : value;
}

static Node *negate_if(Planner *p, bool negated, Node *node) {
    return negated ? node_new(p, negation, TYPE_BOOL, VEC_OF(p->arena, node)) : node;
}

static Node *plan_connective(Planner *p, const Expr *expr) {
    Vec conditions = {0};
    VEC_EACH (const Expr, arg, expr->args)
        vec_push(p->arena, &conditions, plan_condition(p, arg, "AND, OR or NOT"));
    return negate_if(p, expr->kind == EXPR_NOT, plan_connect(p, conditions, expr->kind == EXPR_OR));
}

// A record is NULL if all its fields are, and NOT NULL if none is.
static Value is_null(Context *context, Node *node) {
    Value value = arg_value(context, node, 0);
    for (int i = 0; value.form == FORM_RECORD && i < value.count; i++)
        if (!value.record->items[i].form == node->flag)
            return value_integer(false);
    return value_integer(value.form == FORM_RECORD || !value.form != node->flag);
}

static Node *plan_is(Planner *p, const Expr *expr) {
    bool negated = text_starts_with(expr->text, "NOT ");
    const char *test = expr->text + (negated ? strlen("NOT ") : 0);
    if (text_among(test, "TRUE FALSE")) {
        Vec args = VEC_OF(p->arena, plan_condition(p, tree_arg(expr, 0), "IS"),
                          node_constant(p, value_integer(*test == 'T'), TYPE_BOOL));
        return negate_if(p, !negated, plan_builtin(p, "IS_DISTINCT", args));
    }
    if (!text_among(test, "NULL UNKNOWN"))
        return NODE_REFUSE(p, "IS %s", expr->text);
    Node *node = node_new(p, is_null, TYPE_BOOL, plan_exprs(p, expr->args));
    node->flag = negated;
    return node;
}

static Node *apply(Planner *p, Node *left, const char *op, Node *right) {
    return plan_builtin(p, op, VEC_OF(p->arena, left, right));
}

static bool are_rows(const Expr *left, const Expr *right) {
    return left->kind == EXPR_ROW && right->kind == EXPR_ROW &&
           left->args.count == right->args.count;
}

// Two rows are equal if each pair of their fields is.
static Node *plan_equal_rows(Planner *p, const Expr *left, const Expr *right) {
    Vec tests = {0};
    VEC_EACH (const Expr, item, left->args) {
        Node *node = plan_expr(p, item);
        vec_push(p->arena, &tests, apply(p, node, "=", plan_expr(p, tree_arg(right, item_at))));
    }
    return plan_connect(p, tests, false);
}

static Value is_member(Context *context, Node *node) {
    Value value = arg_value(context, node, 0);
    return value.form ? value_integer(rows_with(context, node->members, 0, value).count > 0)
                      : value;
}

// Joins the tests of an IN by OR. If all compare one value with constants, that is a look-up.
static Node *any_of(Planner *p, Vec tests) {
    Rows *members = ARENA_NEW(p->arena, Rows);
    const Node *first = tests.count ? tests.items[0] : NULL;
    if (!first)
        return plan_connect(p, tests, true);
    VEC_EACH (const Node, test, tests) {
        const Node *item = text_equal(test->name, "=") ? test->args.items[1] : NULL;
        if (!item || !node_is_constant(item) || !item->value.form ||
            item->value.form == FORM_LIST || *test->types != *first->types)
            return plan_connect(p, tests, true);
        vec_push(p->arena, &members->rows, &item->value);
    }
    Node *node = node_new(p, is_member, TYPE_BOOL, VEC_OF(p->arena, first->args.items[0]));
    node->members = members;
    return node;
}

static Node *plan_in(Planner *p, const Expr *expr) {
    const Expr *left = tree_arg(expr, 0);
    Node *tested = plan_expr(p, left);
    Vec tests = {0};
    for (int i = 1; i < expr->args.count; i++) {
        const Expr *right = tree_arg(expr, i);
        vec_push(p->arena, &tests,
                 are_rows(left, right) ? plan_equal_rows(p, left, right)
                                       : apply(p, tested, "=", plan_expr(p, right)));
    }
    return negate_if(p, expr->negated, any_of(p, tests));
}

static Node *plan_between(Planner *p, const Expr *expr) {
    Vec args = plan_exprs(p, expr->args), ways = {0};
    for (int i = 0; i <= expr->symmetric; i++) {
        Vec ends = VEC_OF(p->arena, apply(p, args.items[0], ">=", args.items[1 + i]),
                          apply(p, args.items[0], "<=", args.items[2 - i]));
        vec_push(p->arena, &ways, plan_connect(p, ends, false));
    }
    return negate_if(p, expr->negated, plan_connect(p, ways, true));
}

// ---- Alternatives

// The arguments are the result of ELSE, and then each condition with its result.
static Value choice(Context *context, Node *node) {
    for (int i = 1; i < node->args.count; i += 2)
        if (value_is_true(arg_value(context, node, i)))
            return arg_value(context, node, i + 1);
    return arg_value(context, node, 0);
}

static Node *plan_case(Planner *p, const Expr *expr) {
    Vec given = plan_exprs(p, expr->args), args = VEC_OF(p->arena, given.items[given.count - 1]);
    for (int i = expr->simple; i + 1 < given.count; i += 2) {
        Node *test = given.items[i];
        test = expr->simple ? apply(p, node_settle(p, given.items[0]), "=", test) : test;
        vec_push(p->arena, &args, node_convert(p, test, TYPE_BOOL, "WHEN"));
        vec_push(p->arena, &args, given.items[i + 1]);
    }
    return node_new(p, choice, node_unify(p, args, 0, 2, "CASE"), args);
}

static Value coalesce(Context *context, Node *node) {
    Value value = VALUE_NULL;
    for (int i = 0; i < node->args.count && !value.form; i++)
        value = arg_value(context, node, i);
    return value;
}

static Node *plan_form(Planner *p, const Expr *expr) {
    Vec args = plan_exprs(p, expr->args);
    if (text_equal(expr->text, "COALESCE"))
        return node_new(p, coalesce, node_unify(p, args, 0, 1, expr->text), args);
    if (!text_equal(expr->text, "NULLIF"))
        return plan_builtin(p, text_lower(p->arena, expr->text), args);
    Node *first = args.items[0], *test = apply(p, first, "=", args.items[1]);
    first = first->type == TYPE_UNKNOWN && test->args.count ? test->args.items[0] : first;
    return node_new(p, choice, first->type,
                    VEC_OF(p->arena, first, test, node_constant(p, VALUE_NULL, first->type)));
}

// ---- Arrays and records

static Value array(Context *context, Node *node) {
    return value_list(rows_evaluate(context, node->args), node->args.count);
}

// `element` is the type that a cast around it asks for, or TYPE_NONE.
static Node *plan_array(Planner *p, const Expr *expr, TypeId element) {
    Vec items = plan_exprs(p, expr->args);
    for (int i = 0; element && i < items.count; i++)
        items.items[i] = types_element(((const Node *)items.items[i])->type)
                             ? NODE_REFUSE(p, "an array of arrays")
                             : node_cast(p, items.items[i], element);
    element = element ? element : node_unify(p, items, 0, 1, "ARRAY");
    if (!types_array(element))
        return NODE_REFUSE(p, "an array of %s", types_format(p->arena, element, -1));
    return node_new(p, array, types_array(element), items);
}

static Value element(Context *context, Node *node) {
    Value list = arg_value(context, node, 0), at = arg_value(context, node, 1);
    int64_t index = at.integer - list.lower;
    return at.form && index >= 0 && index < list.count ? list.items[index] : VALUE_NULL;
}

static Value slice(Context *context, Node *node) {
    Value list = arg_value(context, node, 0), from = arg_value(context, node, 1),
          to = arg_value(context, node, 2);
    int64_t first = from.integer - list.lower, end = to.integer - list.lower + 1;
    first = first < 0 ? 0 : first;
    end = end > list.count ? list.count : end;
    if (!list.form || !from.form || !to.form)
        return VALUE_NULL;
    return first < end ? value_list(list.items + first, (int)(end - first)) : value_list(NULL, 0);
}

static Node *plan_bound(Planner *p, const Expr *expr, int64_t otherwise) {
    return expr->kind == EXPR_OMITTED ? node_constant(p, value_integer(otherwise), TYPE_INT4)
                                      : node_cast(p, plan_expr(p, expr), TYPE_INT4);
}

static Node *plan_subscript(Planner *p, const Expr *expr) {
    Node *list = plan_expr(p, tree_arg(expr, 0));
    const Expr *at = tree_arg(expr, 1);
    TypeId type = types_element(list->type);
    if (!type || expr->args.count != 2)
        return NODE_REFUSE(p, "this subscript");
    if (at->kind != EXPR_SLICE)
        return node_new(p, element, type, VEC_OF(p->arena, list, plan_bound(p, at, 0)));
    Node *from = plan_bound(p, tree_arg(at, 0), INT32_MIN);
    return node_new(p, slice, types_array(type),
                    VEC_OF(p->arena, list, from, plan_bound(p, tree_arg(at, 1), INT32_MAX)));
}

static Value record(Context *context, Node *node) {
    return value_record(context->arena, node->fields, rows_evaluate(context, node->args));
}

static Node *plan_row(Planner *p, const Expr *expr) {
    Node *node = node_new(p, record, TYPE_RECORD, plan_exprs(p, expr->args));
    VEC_EACH (Node, arg, node->args) {
        node->args.items[arg_at] = arg = node_settle(p, arg);
        vec_push(p->arena, &node->fields,
                 node_attribute(p, arena_printf(p->arena, "f%d", arg_at + 1), arg));
    }
    return node;
}

static Value field_of(Context *context, Node *node) {
    Value value = arg_value(context, node, 0);
    return value.form ? value.record->items[node->index] : value;
}

static Node *plan_field(Planner *p, const Expr *expr) {
    Node *operand = plan_expr(p, tree_arg(expr, 0));
    VEC_EACH (const Attribute, field, operand->fields) {
        if (!text_equal(field->name, expr->text))
            continue;
        Node *node = node_new(p, field_of, field->type, VEC_OF(p->arena, operand));
        node->index = field_at;
        node->fields = field->fields;
        return node;
    }
    return NODE_REFUSE(p, "the field \"%s\" of this value", expr->text ? expr->text : "*");
}

// ---- Any expression

static Node *plan_cast(Planner *p, const Expr *expr) {
    TypeId type = types_of(expr->type);
    int size = oids_modifier(expr->type, 0);
    const Expr *operand = tree_arg(expr, 0);
    if (!type || type == TYPE_RECORD)
        return NODE_REFUSE(p, "the type %s", expr->type->name);
    Node *node = operand->kind == EXPR_ARRAY && types_element(type)
                     ? plan_array(p, operand, types_element(type))
                     : plan_expr(p, operand);
    node = node_cast(p, node, type);
    if (size < 0 || types_form(type) == FORM_NULL)
        return node;
    if (type != TYPE_VARCHAR && (type != TYPE_BPCHAR || size != 1))
        return NODE_REFUSE(p, "a cast to %s with a size", expr->type->name);
    Node *count = node_constant(p, value_integer(size), TYPE_INT4);
    return node_cast(p, plan_builtin(p, "left", VEC_OF(p->arena, node, count)), type);
}

static Node *plan_operator(Planner *p, const Expr *expr) {
    const Expr *left = tree_arg(expr, 0), *right = tree_arg(expr, expr->args.count - 1);
    if (left != right && are_rows(left, right) && text_among(expr->text, "= <>"))
        return negate_if(p, *expr->text == '<', plan_equal_rows(p, left, right));
    return plan_builtin(p, expr->text, plan_exprs(p, expr->args));
}

static Node *plan_kind(Planner *p, const Expr *expr) {
    switch (expr->kind) {
    case EXPR_NULL:
        return node_constant(p, VALUE_NULL, TYPE_UNKNOWN);
    case EXPR_STRING:
        return node_constant(p, value_text(expr->text), TYPE_UNKNOWN);
    case EXPR_BOOL:
        return node_constant(p, value_integer(*expr->text == 't'), TYPE_BOOL);
    case EXPR_NUMBER:
        return plan_number(p, expr->text);
    case EXPR_PARAM:
        return plan_parameter(p, expr->index);
    case EXPR_KEYWORD:
        return plan_builtin(p, text_lower(p->arena, expr->text), (Vec){0});
    case EXPR_COLUMN:
        return plan_column(p, expr);
    case EXPR_OP:
        return plan_operator(p, expr);
    case EXPR_QUANTIFIED:
        return plan_quantified(p, expr);
    case EXPR_AND:
    case EXPR_OR:
    case EXPR_NOT:
        return plan_connective(p, expr);
    case EXPR_IS:
        return plan_is(p, expr);
    case EXPR_DISTINCT:
        return negate_if(p, expr->negated,
                         plan_builtin(p, "IS_DISTINCT", plan_exprs(p, expr->args)));
    case EXPR_IN:
        return plan_in(p, expr);
    case EXPR_BETWEEN:
        return plan_between(p, expr);
    case EXPR_CASE:
        return plan_case(p, expr);
    case EXPR_CAST:
        return plan_cast(p, expr);
    case EXPR_COLLATE:
        return text_among(expr->text, "default C POSIX ucs_basic")
                   ? plan_expr(p, tree_arg(expr, 0))
                   : NODE_REFUSE(p, "the collation \"%s\"", expr->text);
    case EXPR_CALL:
        return plan_call(p, expr);
    case EXPR_FORM:
        return plan_form(p, expr);
    case EXPR_ARRAY:
        return plan_array(p, expr, TYPE_NONE);
    case EXPR_ROW:
        return plan_row(p, expr);
    case EXPR_FIELD:
        return plan_field(p, expr);
    case EXPR_SUBSCRIPT:
        return plan_subscript(p, expr);
    case EXPR_SUBQUERY:
        return plan_sublink(p, expr);
    default:
        return NODE_REFUSE(p, "this kind of expression");
    }
}

// The query, this one or an outer one, that checks its columns and groups by this expression.
static Plan *grouping_by(const Planner *p, const Expr *expr) {
    for (Plan *plan = p->plan; plan; plan = plan->outer)
        for (int i = 0; plan->checks_groups && i < plan->query->group.count; i++)
            if (tree_equal(plan->query->group.items[i], expr))
                return plan;
    return NULL;
}

Node *plan_expr(Planner *p, const Expr *expr) {
    if (plan_failed(p->context))
        return node_constant(p, VALUE_NULL, TYPE_TEXT);
    if (expr->schema && !text_among(expr->schema, "pg_catalog information_schema"))
        return NODE_REFUSE(p, "%s.%s", expr->schema, expr->text);
    int first = p->reads.count;
    Plan *grouping = grouping_by(p, expr);
    if (grouping)
        grouping->checks_groups = false;
    Node *node = plan_kind(p, expr);
    if (grouping)
        grouping->checks_groups = true;
    node->reads = (Reads){first, p->reads.count};
    return node;
}

Vec plan_exprs(Planner *p, Vec exprs) {
    Vec nodes = vec_copy(p->arena, exprs);
    VEC_EACH (const Expr, expr, exprs)
        nodes.items[expr_at] = plan_expr(p, expr);
    return nodes;
}

Node *plan_condition(Planner *p, const Expr *expr, const char *where) {
    return node_convert(p, plan_expr(p, expr), TYPE_BOOL, where);
}
