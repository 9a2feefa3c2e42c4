// Subqueries in expressions, and ANY and ALL.
#include "sql/system/plan/private.h"

// The first argument of ANY or ALL tests the current item, which is the row of its `source`. The
// second is the array, or for IN (SELECT ...) the value to look up.

// Folds the test of one more item into the result of ANY or ALL. Returns false once that is known.
static bool test_item(Context *context, Node *node, const Value *item, Value *result) {
    node->source->row = item;
    Value outcome = node_value(context, node->args.items[0]);
    bool decides = outcome.form && outcome.integer != node->flag;
    *result = decides || !outcome.form ? outcome : *result;
    return !decides && !plan_failed(context);
}

static Value over_array(Context *context, Node *node) {
    Value list = node_value(context, node->args.items[1]), result = value_integer(node->flag);
    for (int i = 0; i < list.count && test_item(context, node, &list.items[i], &result); i++)
        continue;
    return list.form ? result : list;
}

static Value over_rows(Context *context, Node *node) {
    Rows *kept = plan_run(context, node->plan, INT64_MAX);
    Vec rows = kept->rows;
    Value result = value_integer(node->flag);
    Value sought = node->args.count > 1 ? node_value(context, node->args.items[1]) : VALUE_NULL;
    if (sought.form) { // only an equal row, or else one with a NULL, can change the result
        rows = rows_with(context, kept, 0, sought);
        rows = rows.count ? rows : rows_with(context, kept, 0, VALUE_NULL);
    }
    for (int i = 0; i < rows.count && test_item(context, node, rows.items[i], &result); i++)
        continue;
    return result;
}

// Returns a node whose first argument tests the current row of a source with these fields.
static Node *plan_test(Planner *p, const Expr *expr, Vec tested, Vec fields) {
    Node *node = node_new(p, NULL, TYPE_BOOL, (Vec){0});
    node->flag = expr->all || expr->sublink == SUBLINK_ALL;
    node->source = ARENA_NEW(p->arena, Source);
    *node->source = (Source){.depth = INT32_MAX, .fields = fields};
    Vec tests = {0};
    VEC_EACH (Node, left, tested) {
        Vec args = VEC_OF(p->arena, left, node_column(p, node->source, left_at));
        Node *test = plan_builtin(p, expr->text, args);
        vec_push(p->arena, &tests, node_convert(p, test, TYPE_BOOL, "ANY or ALL"));
    }
    if (tests.count > 1 && !text_equal(expr->text, "="))
        functions_refuse(p->context, "comparing rows with %s", expr->text);
    vec_push(p->arena, &node->args,
             tests.count == 1 ? *tests.items : plan_connect(p, tests, false));
    return node;
}

Node *plan_quantified(Planner *p, const Expr *expr) {
    Node *tested = plan_expr(p, tree_arg(expr, 0)), *list = plan_expr(p, tree_arg(expr, 1));
    TypeId guess = types_array(tested->type == TYPE_UNKNOWN ? TYPE_TEXT : tested->type);
    if (list->type == TYPE_UNKNOWN && guess)
        list = node_cast(p, list, guess);
    Attribute item = {.type = types_element(list->type)};
    if (!item.type)
        return NODE_REFUSE(p, "ANY or ALL over what is no array");
    Node *node = plan_test(p, expr, VEC_OF(p->arena, tested),
                           VEC_OF(p->arena, arena_copy(p->arena, &item, sizeof item)));
    node->evaluate = over_array;
    vec_push(p->arena, &node->args, list);
    return node;
}

static Node *plan_over_rows(Planner *p, const Expr *expr, Plan *plan) {
    const Expr *tested = tree_arg(expr, 0);
    Vec items = plan_exprs(p, tested->kind == EXPR_ROW ? tested->args : expr->args);
    if (items.count != plan->columns.count || !items.count)
        return NODE_REFUSE(p, "comparing a row with this subquery");
    Node *node = plan_test(p, expr, items, plan->columns);
    const Node *test = node->args.items[0];
    node->evaluate = over_rows;
    node->plan = plan;
    if (plan->closed && !node->flag && text_equal(test->name, "=") &&
        node_is_column(test->args.items[1]))
        vec_push(p->arena, &node->args, test->args.items[0]);
    return node;
}

static Value exists(Context *context, Node *node) {
    return value_integer(plan_run(context, node->plan, 1)->rows.count > 0);
}

static Value scalar(Context *context, Node *node) {
    Vec rows = plan_run(context, node->plan, 2)->rows;
    if (rows.count > 1)
        return FUNCTIONS_FAIL(context, "21000",
                              "more than one row returned by a subquery used as an expression");
    return rows.count ? *(const Value *)rows.items[0] : VALUE_NULL;
}

static Value array(Context *context, Node *node) {
    Vec rows = plan_run(context, node->plan, INT64_MAX)->rows;
    Value *items = ARENA_ARRAY(context->arena, Value, rows.count);
    VEC_EACH (const Value, row, rows)
        items[row_at] = *row;
    return value_list(items, rows.count);
}

Node *plan_sublink(Planner *p, const Expr *expr) {
    Plan *plan = plan_subquery(p, expr->query);
    if (plan_failed(p->context) || expr->is_row)
        return NODE_REFUSE(p, "a subquery that is compared with a row");
    if (expr->sublink == SUBLINK_ANY || expr->sublink == SUBLINK_ALL)
        return plan_over_rows(p, expr, plan);
    Node *node = node_new(p, exists, TYPE_BOOL, (Vec){0});
    node->plan = plan;
    if (expr->sublink == SUBLINK_EXISTS)
        return node;
    const Attribute *column = plan->columns.items[0];
    bool one = expr->sublink == SUBLINK_SCALAR;
    node->evaluate = one ? scalar : array;
    node->type = one ? column->type : types_array(column->type);
    node->fields = one ? column->fields : (Vec){0};
    return node->type ? node : NODE_REFUSE(p, "an array of arrays");
}
