// Infers types from constants, columns, casts, and the commonest operators and functions.
#include "sql/tree/infer.h"

#include "base/text.h"

#include <errno.h>
#include <stdint.h>
#include <stdlib.h>

// Inference gives up after this many steps. Columns that are built from each other through many
// subqueries could otherwise take exponential time.
enum {
    MOST_STEPS = 2000
};

typedef struct Inference {
    Arena *arena;
    int steps;
} Inference;

static const Type *type_of(Inference *inference, const Expr *expr);

static const Type *builtin(Inference *inference, const char *name) {
    return type_builtin(inference->arena, name);
}

static const Type *plain(Inference *inference, const Type *type) {
    return type_without_modifiers(inference->arena, type_base(type));
}

// Returns a numeric type's place in the order of implicit conversions, or 0 for any other type.
static int numeric_rank(const Type *type) {
    static const char *const order[] = {"int2", "int4", "int8", "numeric", "float4", "float8"};
    for (size_t i = 0; i < COUNT_OF(order); i++)
        if (type_is(type, order[i]))
            return (int)i + 1;
    return 0;
}

static const Type *common_type(Inference *inference, const Type *a, const Type *b) {
    if (type_identical(a, b))
        return a;
    if (type_same(type_base(a), type_base(b)))
        return plain(inference, a);
    if (numeric_rank(a) && numeric_rank(b))
        return plain(inference, numeric_rank(a) > numeric_rank(b) ? a : b);
    return NULL;
}

// The common type of some alternatives, such as the results of a CASE. A string or NULL takes the
// type of the others.
typedef struct Common {
    const Type *type;
    bool typed, untyped;
} Common;

static void add_type(Inference *inference, Common *common, const Type *type) {
    common->type = common->typed ? common_type(inference, common->type, type) : type;
    common->typed = true;
}

static void add_alternative(Inference *inference, Common *common, const Expr *expr) {
    if (expr->kind == EXPR_NULL || expr->kind == EXPR_STRING || expr->kind == EXPR_SUPPLIED)
        common->untyped = true;
    else
        add_type(inference, common, type_of(inference, expr));
}

static const Type *common_result(Inference *inference, const Common *common) {
    if (!common->typed)
        return builtin(inference, "text");
    return common->untyped ? plain(inference, common->type) : common->type;
}

static const Type *common_of_args(Inference *inference, const Expr *expr, int first, int step) {
    Common common = {0};
    for (int i = first; i < expr->args.count - 1; i += step)
        add_alternative(inference, &common, tree_arg(expr, i));
    add_alternative(inference, &common, tree_arg(expr, expr->args.count - 1));
    return common_result(inference, &common);
}

static const Type *target_type(Inference *inference, const Query *query, int index);

static void add_branch(Inference *inference, Common *common, const Query *branch, int index) {
    if (branch->kind == QUERY_SELECT && index < branch->targets.count)
        add_alternative(inference, common, tree_target(branch, index)->expr);
    else
        add_type(inference, common, target_type(inference, branch, index));
}

static const Type *target_type(Inference *inference, const Query *query, int index) {
    Common common = {0};
    if (index >= query->targets.count || inference->steps++ > MOST_STEPS)
        return NULL;
    if (query->kind == QUERY_SET) {
        add_branch(inference, &common, query->left, index);
        add_branch(inference, &common, query->right, index);
    } else if (query->kind == QUERY_VALUES) {
        VEC_EACH (const Expr, row, query->rows)
            add_alternative(inference, &common, tree_arg(row, index));
    } else {
        add_alternative(inference, &common, tree_target(query, index)->expr);
    }
    return common_result(inference, &common);
}

static const Type *column_type(Inference *inference, const Expr *expr) {
    const Range *range = expr->range;
    const Query *query = tree_range_query(range);
    if (expr->index == COLUMN_SYSTEM)
        return text_equal(expr->text, "ctid")        ? builtin(inference, "tid")
               : text_equal(expr->text, "tableoid")  ? builtin(inference, "oid")
               : text_among(expr->text, "xmin xmax") ? builtin(inference, "xid")
               : text_among(expr->text, "cmin cmax") ? builtin(inference, "cid")
                                                     : NULL;
    if (expr->index == COLUMN_WHOLE_ROW)
        return range->relation ? tree_row_type(inference->arena, range->relation) : NULL;
    if (!query)
        return tree_column(range, expr->index)->type;
    bool recursive = range->cte && range->cte->recursive && query->left;
    return target_type(inference, recursive ? query->left : query, expr->index);
}

static const Type *number_type(Inference *inference, const char *text) {
    char *end = NULL;
    errno = 0;
    long long value = strtoll(text, &end, 10);
    if (*end == 'x' || *end == 'X')
        return NULL;
    return builtin(inference, *end || errno ? "numeric" : value > INT32_MAX ? "int8" : "int4");
}

static const Type *operator_type(Inference *inference, const Expr *expr) {
    if (text_among(expr->text, "= <> < <= > >= ~~ !~~ ~~* !~~*"))
        return builtin(inference, "bool");
    if (!text_among(expr->text, "+ - * / % ||"))
        return NULL;
    const Type *type = plain(inference, common_of_args(inference, expr, 0, 1));
    if (text_equal(expr->text, "||"))
        return type_is(type, "text varchar bpchar") ? builtin(inference, "text") : NULL;
    return type_is(type, "int2 int4 int8 numeric float8") ? type : NULL;
}

static const Type *call_type(Inference *inference, const Expr *expr) {
    if (expr->function && expr->function->result)
        return expr->function->result;
    if (expr->schema && !text_equal(expr->schema, "pg_catalog"))
        return NULL;
    if (text_equal(expr->text, "count"))
        return builtin(inference, "int8");
    if (expr->args.count == 0)
        return NULL;
    const Type *arg = plain(inference, type_of(inference, tree_arg(expr, 0)));
    if (text_among(expr->text, "min max lower upper"))
        return type_is(arg, "text varchar")                         ? builtin(inference, "text")
               : expr->text[0] == 'm' && !type_is(arg, "cidr name") ? arg
                                                                    : NULL;
    if (text_equal(expr->text, "sum") && type_is(arg, "int2 int4"))
        return builtin(inference, "int8");
    if (text_among(expr->text, "sum avg") && type_is(arg, "int2 int4 int8 numeric"))
        return builtin(inference, "numeric");
    if (text_among(expr->text, "sum avg") && type_is(arg, "float8 interval"))
        return arg;
    if (text_equal(expr->text, "array_agg"))
        return type_array_of(inference->arena, arg);
    if (text_equal(expr->text, "unnest"))
        return type_element_of(inference->arena, arg);
    if (text_equal(expr->text, "generate_series") && numeric_rank(arg))
        return plain(inference, common_of_args(inference, expr, 0, 1));
    return NULL;
}

static const Type *subquery_type(Inference *inference, const Expr *expr) {
    if (expr->sublink == SUBLINK_SCALAR)
        return target_type(inference, expr->query, 0);
    if (expr->sublink == SUBLINK_ARRAY)
        return type_array_of(inference->arena, target_type(inference, expr->query, 0));
    return builtin(inference, "bool");
}

static const Type *element_type(Inference *inference, const Expr *subscript) {
    VEC_EACH (const Expr, arg, subscript->args)
        if (arg->kind == EXPR_SLICE)
            return NULL;
    return type_element_of(inference->arena, type_of(inference, tree_arg(subscript, 0)));
}

static const Type *type_of(Inference *inference, const Expr *expr) {
    if (expr->type)
        return expr->type;
    if (expr->args.count && inference->steps++ > MOST_STEPS)
        return NULL;
    switch (expr->kind) {
    case EXPR_NUMBER:
        return number_type(inference, expr->text);
    case EXPR_COLUMN:
        return column_type(inference, expr);
    case EXPR_OP:
        return operator_type(inference, expr);
    case EXPR_CALL:
        return call_type(inference, expr);
    case EXPR_SUBQUERY:
        return subquery_type(inference, expr);
    case EXPR_CASE:
        return common_of_args(inference, expr, expr->simple + 1, 2);
    case EXPR_FORM:
        if (text_equal(expr->text, "GROUPING"))
            return builtin(inference, "int4");
        return text_equal(expr->text, "NULLIF") ? NULL : common_of_args(inference, expr, 0, 1);
    case EXPR_ARRAY:
        return expr->args.count
                   ? type_array_of(inference->arena, common_of_args(inference, expr, 0, 1))
                   : NULL;
    case EXPR_SUBSCRIPT:
        return element_type(inference, expr);
    case EXPR_COLLATE:
    case EXPR_SOLE:
        return type_of(inference, tree_arg(expr, 0));
    case EXPR_BOOL:
    case EXPR_QUANTIFIED:
    case EXPR_AND:
    case EXPR_OR:
    case EXPR_NOT:
    case EXPR_IS:
    case EXPR_DISTINCT:
    case EXPR_IN:
    case EXPR_BETWEEN:
    case EXPR_SINGLE:
        return builtin(inference, "bool");
    default:
        return NULL;
    }
}

const Type *infer_type(Arena *arena, const Expr *expr) {
    return type_of(&(Inference){arena, 0}, expr);
}

const Type *infer_target_type(Arena *arena, const Query *query, int index) {
    return target_type(&(Inference){arena, 0}, query, index);
}

static bool takes_first(const Routine *routine, const Type *type) {
    return routine->arguments.count > 0 && type_same(routine->arguments.items[0], type);
}

bool infer_collects(Arena *arena, const Expr *call) {
    const Function *function = call->function;
    if (!function->collects || !text_among(function->name, "min max sum avg") ||
        call->args.count != 1)
        return function->collects;
    const Type *own = infer_type(arena, tree_arg(call, 0)), *base = type_base(own);
    const Type *taken = type_is(base, "varchar") ? type_builtin(arena, "text") : base;
    bool is_built_in = false;
    VEC_EACH (const Routine, routine, function->routines) {
        if (!own ||
            (!routine->builtin && (takes_first(routine, own) || takes_first(routine, base) ||
                                   takes_first(routine, taken))))
            return true;
        is_built_in |= takes_first(routine, taken);
    }
    return !is_built_in;
}
