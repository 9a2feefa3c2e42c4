// Builds expressions, queries and ranges in an arena.
#include "sql/tree/make.h"

Expr *make_expr(Arena *arena, ExprKind kind, Vec args) {
    Expr *expr = ARENA_NEW(arena, Expr);
    expr->kind = kind;
    expr->position = -1;
    expr->args = args;
    return expr;
}

static Expr *make_text(Arena *arena, ExprKind kind, const char *text, Vec args) {
    Expr *expr = make_expr(arena, kind, args);
    expr->text = text;
    return expr;
}

Expr *make_null(Arena *arena) {
    return make_expr(arena, EXPR_NULL, (Vec){0});
}

Expr *make_bool(Arena *arena, bool value) {
    return make_text(arena, EXPR_BOOL, value ? "true" : "false", (Vec){0});
}

Expr *make_integer(Arena *arena, long long value) {
    const char *text = arena_printf(arena, "%lld", value);
    Expr *number = make_text(arena, EXPR_NUMBER, text + (value < 0), (Vec){0});
    return value < 0 ? make_op(arena, NULL, "-", number) : number;
}

Expr *make_string(Arena *arena, const char *value) {
    return make_text(arena, EXPR_STRING, value, (Vec){0});
}

Expr *make_supplied(Arena *arena, SupplyKind kind, Vec arguments) {
    Expr *expr = make_expr(arena, EXPR_SUPPLIED, (Vec){0});
    expr->supplied = ARENA_NEW(arena, Supplied);
    *expr->supplied = (Supplied){.kind = kind, .arguments = arguments};
    return expr;
}

Expr *make_column(Arena *arena, Range *range, int index) {
    Expr *expr = make_expr(arena, EXPR_COLUMN, (Vec){0});
    expr->range = range;
    expr->index = index;
    return expr;
}

Expr *make_system_column(Arena *arena, Range *range, const char *name) {
    Expr *expr = make_column(arena, range, COLUMN_SYSTEM);
    expr->text = name;
    return expr;
}

Expr *make_output(Arena *arena, int index) {
    Expr *expr = make_expr(arena, EXPR_OUTPUT, (Vec){0});
    expr->index = index;
    return expr;
}

Expr *make_op(Arena *arena, Expr *left, const char *name, Expr *right) {
    Vec args = left ? VEC_OF(arena, left, right) : VEC_OF(arena, right);
    Expr *expr = make_text(arena, EXPR_OP, name, args);
    expr->schema = "pg_catalog";
    return expr;
}

static Expr *make_connective(Arena *arena, ExprKind kind, Expr *left, Expr *right) {
    if (!left || !right)
        return left ? left : right;
    Expr *expr = left->kind == kind ? left : make_expr(arena, kind, VEC_OF(arena, left));
    if (right->kind == kind)
        vec_extend(arena, &expr->args, right->args);
    else
        vec_push(arena, &expr->args, right);
    return expr;
}

Expr *make_and(Arena *arena, Expr *left, Expr *right) {
    return make_connective(arena, EXPR_AND, left, right);
}

Expr *make_or(Arena *arena, Expr *left, Expr *right) {
    return make_connective(arena, EXPR_OR, left, right);
}

Expr *make_not(Arena *arena, Expr *operand) {
    return make_expr(arena, EXPR_NOT, VEC_OF(arena, operand));
}

Expr *make_is(Arena *arena, Expr *operand, const char *test) {
    return make_text(arena, EXPR_IS, test, VEC_OF(arena, operand));
}

Expr *make_case(Arena *arena, Expr *condition, Expr *value, Expr *otherwise) {
    return make_expr(arena, EXPR_CASE,
                     VEC_OF(arena, condition, value, otherwise ? otherwise : make_null(arena)));
}

Expr *make_cast(Arena *arena, Expr *operand, const Type *type) {
    Expr *expr = make_expr(arena, EXPR_CAST, VEC_OF(arena, operand));
    expr->type = type;
    return expr;
}

Expr *make_cast_builtin(Arena *arena, Expr *operand, const char *type) {
    return make_cast(arena, operand, type_builtin(arena, type));
}

Expr *make_call(Arena *arena, const char *name, Vec args) {
    Expr *expr = make_text(arena, EXPR_CALL, name, args);
    expr->schema = "pg_catalog";
    return expr;
}

Expr *make_aggregate(Arena *arena, Query *owner, const char *name, Expr *arg) {
    Expr *expr = make_call(arena, name, arg ? VEC_OF(arena, arg) : (Vec){0});
    expr->star = !arg;
    expr->owner = owner;
    owner->aggregated = true;
    return expr;
}

Expr *make_form(Arena *arena, const char *name, Vec args) {
    return make_text(arena, EXPR_FORM, name, args);
}

Expr *make_sort(Arena *arena, Expr *key) {
    return make_expr(arena, EXPR_SORT, VEC_OF(arena, key));
}

Expr *make_subquery(Arena *arena, SublinkKind kind, Query *query) {
    Expr *expr = make_expr(arena, EXPR_SUBQUERY, (Vec){0});
    expr->sublink = kind;
    expr->query = query;
    return expr;
}

Query *make_query(Arena *arena, QueryKind kind) {
    Query *query = ARENA_NEW(arena, Query);
    query->kind = kind;
    return query;
}

Query *make_select(Arena *arena, Range *range) {
    Query *query = make_query(arena, QUERY_SELECT);
    if (range)
        vec_push(arena, &query->from, range);
    return query;
}

int make_target(Arena *arena, Query *query, Expr *expr, const char *name) {
    Target *target = ARENA_NEW(arena, Target);
    *target = (Target){expr, name};
    vec_push(arena, &query->targets, target);
    return query->targets.count - 1;
}

Query *make_union_all(Arena *arena, Query *left, Query *right) {
    Query *query = make_query(arena, QUERY_SET);
    query->set = SET_UNION;
    query->all = true;
    query->left = left;
    query->right = right;
    VEC_EACH (Target, target, left->targets)
        make_target(arena, query, NULL, target->name);
    return query;
}

Range *make_range(Arena *arena, RangeKind kind, const char *alias) {
    Range *range = ARENA_NEW(arena, Range);
    range->kind = kind;
    range->position = -1;
    range->alias = alias;
    return range;
}

Range *make_table_range(Arena *arena, const Relation *relation, const char *alias) {
    Range *range = make_range(arena, RANGE_TABLE, alias);
    range->relation = relation;
    range->schema = relation->schema;
    range->name = relation->name;
    return range;
}

Range *make_query_range(Arena *arena, Query *query, const char *alias) {
    Range *range = make_range(arena, RANGE_QUERY, alias);
    range->query = query;
    return range;
}

Range *make_cte_range(Arena *arena, Cte *cte) {
    Range *range = make_range(arena, RANGE_CTE, NULL);
    range->cte = cte;
    range->name = cte->name;
    return range;
}

Range *make_function_range(Arena *arena, Expr *call, const Type *type) {
    Range *range = make_range(arena, RANGE_FUNCTION, NULL);
    RangeCall *item = ARENA_NEW(arena, RangeCall);
    Column *column = ARENA_NEW(arena, Column);
    item->call = call;
    *column = (Column){.name = "value", .type = type};
    range->calls = VEC_OF(arena, item);
    range->columns = VEC_OF(arena, column);
    return range;
}

Range *make_join(Arena *arena, JoinKind kind, Range *left, Range *right, Expr *on) {
    Range *range = make_range(arena, RANGE_JOIN, NULL);
    range->join = kind;
    range->left = left;
    range->right = right;
    range->on = on;
    return range;
}
