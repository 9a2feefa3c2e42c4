#include "rewriter/enforce/prepare/leakproof.h"

#include "base/text.h"
#include "rewriter/enforce/common/layer.h"
#include "rewriter/enforce/prepare/infallible.h"
#include "rewriter/enforce/prepare/parameters.h"
#include "sql/bind/bind.h"
#include "sql/tree/infer.h"

#include <string.h>

enum {
    // A check gives up after this many columns, and answers "not leakproof". Following columns that
    // are built from each other through many subqueries could otherwise take exponential time.
    MOST_STEPS = 10000,
    STEPS_FOR_A_VIEW = 100, // which also bounds how deeply views are followed
    // Matching recurses at each wildcard, so a longer pattern could exhaust the backend's stack.
    LONGEST_PATTERN = 500,
};

typedef struct Check {
    Enforcer *e;
    int steps;
    Vec *trials; // if set, it collects the operands that leakproof_after_trial() allows
} Check;

static const OperandType MAY_FAIL = {0};

static OperandType value_of(Check *check, const Expr *expr);

static OperandType builtin(Check *check, const char *name) {
    return operands_of_type(check->e, type_builtin(check->e->arena, name));
}

// ---- Columns

// A value that the backend has computed before any condition sees it, such as an aggregate.
static OperandType computed(Check *check, const Expr *expr) {
    OperandType value = operands_of_type(check->e, infer_type(check->e->arena, expr));
    if (value.type && (value.type->category == 'S' || value.type->array))
        value.collation = COLLATION_UNKNOWN;
    return value;
}

// A query's column is text if nothing gives it a type, and is no constant to the query above.
static OperandType as_column(Check *check, OperandType value) {
    if (value.kind == OPERAND_CONSTANT)
        value.kind = OPERAND_TYPED;
    return value.kind == OPERAND_UNTYPED ? builtin(check, "text") : value;
}

static OperandType target_value(Check *check, const Query *query, int index) {
    OperandType value = {.kind = OPERAND_UNTYPED};
    if (index >= query->targets.count || check->steps++ > MOST_STEPS)
        return MAY_FAIL;
    if (query->kind == QUERY_SET)
        return as_column(check, operands_unite(check->e, target_value(check, query->left, index),
                                               target_value(check, query->right, index)));
    if (query->kind != QUERY_VALUES)
        return value_of(check, tree_target(query, index)->expr);
    VEC_EACH (const Expr, row, query->rows)
        value = operands_unite(check->e, value, value_of(check, tree_arg(row, index)));
    return as_column(check, value);
}

// A subquery's column is as leakproof as its expression, which the planner may put in its place.
static OperandType query_column(Check *check, const Expr *column, const Query *query) {
    if (tree_is_write(query) || (column->range->cte && column->range->cte->recursive))
        return computed(check, column);
    OperandType value = as_column(check, target_value(check, query, column->index));
    return !value.kind && query->fence && !check->e->portable ? computed(check, column) : value;
}

// NULL if it is not known. The definition of a session's own view is not read, since its names
// depend on that session's search path.
static Query *view_definition(Check *check, const Relation *view) {
    const Catalog *catalog = check->e->input->catalog;
    if (!view->definition || view->incomplete || (check->steps += STEPS_FOR_A_VIEW) > MOST_STEPS ||
        catalog_relation(catalog, view->schema, view->name) != view)
        return NULL;
    Query *query = enforcer_map_get(&check->e->definitions, view);
    if (!query)
        query = bind_view(check->e->arena, catalog, view, &(Error){0});
    enforcer_map_put(check->e, &check->e->definitions, view, query);
    return query;
}

// The column of a view that was not expanded is as leakproof as its expression too.
static OperandType view_column(Check *check, const Relation *view, int index) {
    const Query *query = view_definition(check, view);
    return query ? as_column(check, target_value(check, query, index)) : MAY_FAIL;
}

static OperandType column_value(Check *check, const Expr *column) {
    const Relation *relation = column->range->relation;
    const Query *query = tree_range_query(column->range);
    if (column->index < 0)
        return column->index == COLUMN_SYSTEM ? computed(check, column) : MAY_FAIL;
    if (query)
        return query_column(check, column, query);
    const Column *stored = tree_column(column->range, column->index);
    if (!relation)
        return computed(check, column);
    if (relation->kind == RELATION_VIEW)
        return view_column(check, relation, column->index);
    if (stored->is_virtual)
        return MAY_FAIL;
    // A table without an OID is one that an earlier statement of the message will create.
    return relation->oid || check->e->portable ? operands_of_column(check->e, stored)
                                               : computed(check, column);
}

// ---- Values that are the same for all rows

static OperandType number_value(Check *check, const Expr *expr) {
    const Type *type = infer_type(check->e->arena, expr);
    return type ? (OperandType){OPERAND_CONSTANT, type, NULL} : MAY_FAIL;
}

static OperandType keyword_value(Check *check, const char *keyword) {
    if (text_equal(keyword, "CURRENT_DATE"))
        return builtin(check, "date");
    if (text_among(keyword, "CURRENT_TIMESTAMP LOCALTIMESTAMP"))
        return builtin(check, keyword[0] == 'C' ? "timestamptz" : "timestamp");
    return text_among(keyword, "CURRENT_ROLE CURRENT_USER USER SESSION_USER")
               ? builtin(check, "name")
               : MAY_FAIL;
}

static bool is_now(const Expr *call) {
    return text_equal(call->text, "now") && call->args.count == 0 && call->function &&
           call->function->routines.count == 1 &&
           ((const Routine *)call->function->routines.items[0])->builtin;
}

static bool has_volatile_operator(Enforcer *e, const char *name) {
    Vec operators = catalog_operators_named(e->input->catalog, name);
    VEC_EACH (const Operator, op, operators)
        if (!op->builtin && (!op->routine || op->routine->volatility != 'i'))
            return true;
    return false;
}

// Whether a node could have another outcome for another row, even with the same operands.
static bool may_vary(const Expr *expr, const void *e) {
    if (expr->kind == EXPR_CALL)
        return expr->window || !infallible_second_call(expr->function);
    if (expr->kind == EXPR_OP)
        return has_volatile_operator((Enforcer *)e, expr->text);
    if (expr->kind == EXPR_FORM)
        return expr->owner;
    return expr->kind > EXPR_KEYWORD && expr->kind != EXPR_CAST && expr->kind != EXPR_ARRAY &&
           expr->kind != EXPR_NAMED_ARG;
}

// The value of a comparison's operand.
static OperandType operand_value(Check *check, const Expr *expr) {
    Vec *trials = check->trials;
    check->trials = NULL;
    OperandType value = value_of(check, expr);
    check->trials = trials;
    if (value.kind || !trials || walk_any(expr, may_vary, check->e))
        return value;
    vec_push(check->e->arena, trials, expr);
    return computed(check, expr);
}

// ---- Conditions

// Whether a LIKE pattern is a valid constant. One that ends in its escape character fails, but only
// once a value has matched that far. The literal is pinned so that the cache cannot swap it.
static bool is_safe_pattern(const Expr *pattern) {
    if (pattern->kind != EXPR_STRING)
        return false;
    if (pattern->literal)
        pattern->literal->pinned = true;
    for (const char *at = pattern->text; *at; at++)
        if (*at == '\\' && !*++at)
            return false;
    return strlen(pattern->text) <= LONGEST_PATTERN;
}

Vec leakproof_fields(Enforcer *e, const Expr *operand) {
    return operand->kind == EXPR_ROW && !e->portable ? operand->args : VEC_OF(e->arena, operand);
}

// Two rows that are written out are compared field by field:  (ts, id) > ($1, $2)
static bool are_safe_rows(Check *check, const char *schema, const char *name, const Expr *left,
                          const Expr *right) {
    if (check->e->portable || right->kind != EXPR_ROW || left->args.count != right->args.count)
        return false;
    VEC_EACH (const Expr, field, left->args)
        if (!operands_compare(check->e, schema, name, operand_value(check, field),
                              operand_value(check, tree_arg(right, field_at))))
            return false;
    return infallible_is_comparison(name);
}

static bool is_safe_operator(Check *check, const Expr *expr, const char *name) {
    if (expr->args.count != 2 || !(infallible_is_comparison(name) || infallible_is_match(name)))
        return false;
    if (expr->kind == EXPR_OP && tree_arg(expr, 0)->kind == EXPR_ROW)
        return are_safe_rows(check, expr->schema, name, tree_arg(expr, 0), tree_arg(expr, 1));
    OperandType left = operand_value(check, tree_arg(expr, 0));
    OperandType right = operand_value(check, tree_arg(expr, 1));
    if (expr->kind == EXPR_QUANTIFIED)
        right = operands_element(check->e, right);
    if (infallible_is_match(name) &&
        (expr->kind != EXPR_OP || !left.kind || !is_safe_pattern(tree_arg(expr, 1))))
        return false;
    return operands_compare(check->e, expr->schema, name, left, right);
}

static bool is_safe_between(Check *check, const Expr *expr) {
    OperandType value = operand_value(check, tree_arg(expr, 0));
    for (int i = 1; i <= 2; i++) {
        OperandType bound = operand_value(check, tree_arg(expr, i));
        if (!operands_compare(check->e, NULL, expr->negated ? "<" : ">=", value, bound) ||
            !operands_compare(check->e, NULL, expr->negated ? ">" : "<=", value, bound))
            return false;
    }
    return true;
}

// The backend compares the value with each item, or converts the items to one type first.
static bool is_safe_list(Check *check, const Expr *expr) {
    const char *name = expr->negated ? "<>" : "=";
    if (tree_arg(expr, 0)->kind == EXPR_ROW) {
        for (int i = 1; i < expr->args.count; i++)
            if (!are_safe_rows(check, NULL, name, tree_arg(expr, 0), tree_arg(expr, i)))
                return false;
        return true;
    }
    OperandType value = operand_value(check, tree_arg(expr, 0)), common = value, last = MAY_FAIL;
    for (int i = 1; i < expr->args.count; i++) {
        OperandType item = operand_value(check, tree_arg(expr, i));
        if (last.kind && item.kind == last.kind && item.collation == last.collation &&
            (item.type == last.type || type_same(item.type, last.type)))
            continue;
        if (!operands_compare(check->e, NULL, name, value, item))
            return false;
        common = check->e->portable ? common : operands_unite(check->e, common, item);
        last = item;
    }
    common.collation = NULL;
    return expr->args.count == 2 || operands_compare(check->e, NULL, name, value, common);
}

static bool is_safe_boolean(Check *check, const Expr *expr) {
    OperandType value = value_of(check, expr);
    return value.kind == OPERAND_UNTYPED || type_is(value.type, "bool");
}

static bool is_safe_test(Check *check, const Expr *expr) {
    switch (expr->kind) {
    case EXPR_AND:
    case EXPR_OR:
    case EXPR_NOT:
        VEC_EACH (const Expr, arg, expr->args)
            if (!is_safe_boolean(check, arg))
                return false;
        return true;
    case EXPR_IS:
        if (text_equal(expr->text, "NULL") || text_equal(expr->text, "NOT NULL"))
            return value_of(check, tree_arg(expr, 0)).kind;
        return is_safe_boolean(check, tree_arg(expr, 0));
    case EXPR_OP:
    case EXPR_QUANTIFIED:
        return is_safe_operator(check, expr, expr->text);
    case EXPR_DISTINCT:
        return is_safe_operator(check, expr, "=");
    case EXPR_BETWEEN:
        return is_safe_between(check, expr);
    case EXPR_IN:
        return is_safe_list(check, expr);
    default:
        return false;
    }
}

// ---- Any expression

static OperandType united_args(Check *check, const Expr *expr) {
    OperandType value = {.kind = OPERAND_UNTYPED};
    VEC_EACH (const Expr, arg, expr->args)
        value = operands_unite(check->e, value, value_of(check, arg));
    return as_column(check, value);
}

// An array of arrays fails if their sizes differ.
static OperandType array_value(Check *check, const Expr *expr) {
    OperandType value = united_args(check, expr);
    if (!value.type || value.type->array)
        return MAY_FAIL;
    value.type = type_array_of(check->e->arena, value.type);
    return value;
}

static OperandType value_of(Check *check, const Expr *expr) {
    if (expr->owner || expr->window)
        return computed(check, expr);
    if (expr->kind == EXPR_NUMBER || (expr->kind == EXPR_OP && tree_is_constant(expr)))
        return number_value(check, expr);
    // Casts and arrays are leakproof only of values that are the same for all rows.
    if ((expr->kind == EXPR_CAST || expr->kind == EXPR_ARRAY) && walk_has_kind(expr, EXPR_COLUMN))
        return MAY_FAIL;
    switch (expr->kind) {
    case EXPR_NULL:
    case EXPR_STRING:
    case EXPR_SUPPLIED: // one that does not convert fails before any row is read
        return (OperandType){.kind = OPERAND_UNTYPED};
    case EXPR_BOOL:
        return builtin(check, "bool");
    case EXPR_PARAM:
        return parameters_type(check->e, expr);
    case EXPR_KEYWORD:
        return keyword_value(check, expr->text);
    case EXPR_CALL:
        return is_now(expr) ? builtin(check, "timestamptz") : MAY_FAIL;
    case EXPR_COLUMN:
        return column_value(check, expr);
    case EXPR_CAST:
        return operands_cast(check->e, value_of(check, tree_arg(expr, 0)), expr->type);
    case EXPR_FORM:
        return text_equal(expr->text, "COALESCE") ? united_args(check, expr) : MAY_FAIL;
    case EXPR_ARRAY:
        return array_value(check, expr);
    default:
        return is_safe_test(check, expr) ? builtin(check, "bool") : MAY_FAIL;
    }
}

bool leakproof_condition(Enforcer *e, const Expr *condition) {
    return is_safe_boolean(&(Check){.e = e}, condition);
}

bool leakproof_sublink(Enforcer *e, const Expr *sublink) {
    Check check = {.e = e};
    Vec fields = leakproof_fields(e, tree_arg(sublink, 0));
    if (sublink->query->targets.count != fields.count || !infallible_is_comparison(sublink->text))
        return false;
    VEC_EACH (const Expr, field, fields)
        if (!operands_compare(e, sublink->schema, sublink->text, value_of(&check, field),
                              as_column(&check, target_value(&check, sublink->query, field_at))))
            return false;
    return true;
}

bool leakproof_after_trial(Enforcer *e, const Expr *condition, Vec *operands) {
    Vec found = {0};
    // Under OR or NOT, the plain statement might never have computed the operand.
    bool compares = condition->kind == EXPR_OP || condition->kind == EXPR_QUANTIFIED ||
                    condition->kind == EXPR_BETWEEN || condition->kind == EXPR_IN;
    if (e->portable || !compares || !is_safe_test(&(Check){.e = e, .trials = &found}, condition))
        return false;
    vec_extend(e->arena, operands, found);
    return true;
}

bool leakproof_after_subquery(Enforcer *e, const Expr *condition, int side) {
    Check check = {.e = e};
    OperandType values[2];
    values[side] = computed(&check, tree_arg(condition, side));
    values[!side] = value_of(&check, tree_arg(condition, !side));
    return infallible_is_comparison(condition->text) &&
           operands_compare(e, condition->schema, condition->text, values[0], values[1]);
}

Expr *leakproof_trial(Enforcer *e, const Expr *operand) {
    Expr *call = make_call(e->arena, "num_nulls", VEC_OF(e->arena, copy_expr(e->arena, operand)));
    return make_op(e->arena, call, ">=", make_integer(e->arena, 0));
}

// ---- Views

static bool is_safe_view(Check *check, const Relation *view);

static WalkStep stop_at_unsafe_range(Range **place, void *check) {
    const Range *range = *place;
    bool safe = range->kind == RANGE_QUERY || range->kind == RANGE_CTE;
    if (range->kind == RANGE_JOIN)
        safe = !range->on || is_safe_boolean(check, range->on);
    if (range->kind == RANGE_TABLE)
        safe = range->relation->kind != RELATION_VIEW || is_safe_view(check, range->relation);
    return safe ? WALK_INTO : WALK_STOP;
}

static WalkStep stop_at_unsafe_block(Query *block, void *check) {
    bool safe = (block->from.count || block->kind == QUERY_SET) &&
                (!block->where || is_safe_boolean(check, block->where)) &&
                (!block->having || is_safe_boolean(check, block->having));
    return safe ? WALK_INTO : WALK_STOP;
}

static WalkStep stop_at_volatile(Expr **place, void *unused) {
    (void)unused;
    return (*place)->function && (*place)->function->volatile_ ? WALK_STOP : WALK_INTO;
}

static bool is_safe_view(Check *check, const Relation *view) {
    Query *query = view_definition(check, view);
    return query && !walk_query(&(Walker){stop_at_volatile, stop_at_unsafe_range,
                                          stop_at_unsafe_block, check},
                                query);
}

bool leakproof_view(Enforcer *e, const Relation *view) {
    return is_safe_view(&(Check){.e = e}, view);
}

// ---- Subqueries under CASE

typedef struct Outside {
    Enforcer *e;
    Vec ranges;
} Outside;

// Stops at an expression that reads an outer column and could fail.
static WalkStep stop_at_risk(Expr **place, void *data) {
    const Outside *outside = data;
    const Expr *expr = *place;
    if (expr->query || expr->owner || expr->kind == EXPR_COLUMN || expr->kind == EXPR_AND ||
        expr->kind == EXPR_OR || expr->kind == EXPR_NOT)
        return WALK_INTO;
    // A comparison of plain values counts as safe, even where their types are not known.
    bool compares = expr->kind == EXPR_OP && infallible_is_comparison(expr->text);
    if (compares || value_of(&(Check){.e = outside->e}, expr).kind)
        return WALK_INTO;
    return walk_mentions(expr, outside->ranges) ? WALK_STOP : WALK_PAST;
}

static WalkStep stop_at_risky_query(Query *query, void *e) {
    Outside outside = {.e = e};
    Vec columns = layer_outer_columns(e, query);
    VEC_EACH (const Expr, column, columns)
        vec_push_unique(outside.e->arena, &outside.ranges, column->range);
    return walk_query(&(Walker){.expr = stop_at_risk, .data = &outside}, query) ? WALK_STOP
                                                                                : WALK_PAST;
}

bool leakproof_risks_outer_value(Enforcer *e, const Expr *expr) {
    Expr *root = (Expr *)expr;
    return walk_expr(&(Walker){.query = stop_at_risky_query, .data = e}, &root);
}
