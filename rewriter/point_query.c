#include "rewriter/point_query.h"

#include "base/text.h"
#include "sql/tree/infer.h"

// The table's column that the expression is, or NULL.
static const Column *column_of(const Expr *expr) {
    return expr->kind == EXPR_COLUMN && expr->index >= 0 ? tree_column(expr->range, expr->index)
                                                         : NULL;
}

// The type that the client has declared for a parameter, or NULL.
static const Type *declared_type(const Expr *parameter, Vec types) {
    const Type *type = parameter->index >= 1 && parameter->index <= types.count
                           ? types.items[parameter->index - 1]
                           : NULL;
    return type && !text_equal(type->name, "unknown") ? type : NULL;
}

// Whether comparing values of these types needs no conversion that can fail.
static bool compares_as_it_is(const Type *column, const Type *value) {
    static const char *const families[] = {"int2 int4 int8 numeric", "int2 int4 int8 float4 float8",
                                           "text varchar", "date timestamp timestamptz"};
    for (size_t i = 0; i < COUNT_OF(families); i++)
        if (type_is(column, families[i]) && type_is(value, families[i]))
            return true;
    return type_same(type_base(column), value);
}

// Whether the cast is one of a parameter, and cannot fail once that is bound.
static bool only_types_parameter(const Expr *cast, Vec types) {
    static const char *const widenings[][2] = {{"int2", "int4 int8 numeric"},
                                               {"int4", "int8 numeric"},
                                               {"int8", "numeric"},
                                               {"text varchar", "text varchar"}};
    if (tree_arg(cast, 0)->kind != EXPR_PARAM || cast->type->modifiers.count)
        return false;
    const Type *declared = declared_type(tree_arg(cast, 0), types);
    for (size_t i = 0; i < COUNT_OF(widenings); i++)
        if (type_is(declared, widenings[i][0]) && type_is(cast->type, widenings[i][1]))
            return true;
    return !declared || type_same(declared, cast->type);
}

// Whether the expression is a value to compare the column with. One without a type takes the
// column's, and keeps that in a prepared statement even if the column is altered. For these types,
// that is an error or makes no difference. A timestamp, in contrast, would lose its zone.
static bool is_value_for(Arena *arena, const Column *column, const Expr *value, Vec types) {
    const Type *declared = value->kind == EXPR_PARAM ? declared_type(value, types) : NULL;
    if (declared)
        return compares_as_it_is(column->type, declared);
    if (value->kind == EXPR_CAST)
        return only_types_parameter(value, types) && compares_as_it_is(column->type, value->type);
    if (value->kind == EXPR_STRING || value->kind == EXPR_PARAM)
        return type_is(column->type, "bool int2 int4 int8 uuid text varchar") ||
               (column->type->category == 'E' && !column->type->array);
    return tree_is_constant(value) && compares_as_it_is(column->type, infer_type(arena, value));
}

// The column that the condition compares with a value, or NULL.
static const Column *compared_column(Arena *arena, const Expr *condition, Vec types) {
    if (condition->kind != EXPR_OP || condition->args.count != 2 ||
        !text_among(condition->text, "= <> < <= > >="))
        return NULL;
    for (int side = 0; side < 2; side++) {
        const Column *column = column_of(tree_arg(condition, side));
        if (column && is_value_for(arena, column, tree_arg(condition, !side), types))
            return column;
    }
    return NULL;
}

static bool tests_column(const Expr *condition) {
    bool is_test = condition->kind == EXPR_IS || condition->kind == EXPR_NOT;
    return column_of(is_test ? tree_arg(condition, 0) : condition) != NULL;
}

// `names` is of text.
static bool include_key(Vec names, const Relation *relation) {
    VEC_EACH (const Key, key, relation->keys) {
        bool whole = true;
        VEC_EACH (const Column, column, key->columns)
            whole &= vec_find_text(names, column->name) >= 0;
        if (whole)
            return true;
    }
    return false;
}

static bool names_one_row(Arena *arena, Expr *where, const Relation *relation, Vec types) {
    Vec conditions = {0}, equated = {0};
    tree_conjuncts(arena, where, &conditions);
    VEC_EACH (const Expr, condition, conditions) {
        const Column *column = compared_column(arena, condition, types);
        if (!column && !tests_column(condition))
            return false;
        if (column && text_equal(condition->text, "="))
            vec_push(arena, &equated, column->name);
    }
    return include_key(equated, relation);
}

static bool is_count(const Expr *expr) {
    return !expr || expr->kind == EXPR_NUMBER || expr->kind == EXPR_PARAM;
}

static bool only_lists_columns(const Query *query) {
    VEC_EACH (const Target, target, query->targets)
        if (!column_of(target->expr) && target->expr->kind != EXPR_NUMBER)
            return false;
    VEC_EACH (const Expr, sort, query->order)
        if (!column_of(tree_arg(sort, 0)) && tree_arg(sort, 0)->kind != EXPR_OUTPUT)
            return false;
    return !query->ctes.count && !query->aggregated && !query->distinct &&
           !query->distinct_on.count && !query->locks.count && !query->with_ties &&
           is_count(query->limit) && is_count(query->offset);
}

// With partitions or children, the values decide which tables a plan reads.
bool point_query_is(Arena *arena, const Statement *statement, Vec parameter_types) {
    const Query *query = statement->query;
    if (statement->wrapper != WRAPPER_NONE || query->kind != QUERY_SELECT || query->from.count != 1)
        return false;
    const Range *range = query->from.items[0];
    return range->kind == RANGE_TABLE && range->relation->kind == RELATION_TABLE &&
           !range->relation->children.count && !range->sample && only_lists_columns(query) &&
           names_one_row(arena, query->where, range->relation, parameter_types);
}
