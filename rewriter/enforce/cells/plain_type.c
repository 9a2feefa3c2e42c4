#include "rewriter/enforce/cells/plain_type.h"

#include "base/text.h"
#include "rewriter/enforce/prepare/parameters.h"
#include "sql/dialect/typing/routines.h"
#include "sql/tree/infer.h"

// Columns that are built from each other through many subqueries could take exponential time.
enum {
    MOST_STEPS = 5000
};

typedef struct Search {
    Enforcer *e;
    int steps;
} Search;

static const Type *type_of(Search *search, const Expr *expr);

bool plain_type_is_open(Enforcer *e, const Expr *expr) {
    if (expr->kind == EXPR_PARAM)
        return parameters_type(e, expr).kind == OPERAND_UNTYPED;
    return tree_is_untyped(expr);
}

// A number converts implicitly to those of a higher rank. Any other type has rank 0.
static int rank_of(const Type *type) {
    static const char *const ranked[] = {"int2", "int4", "int8", "numeric", "float4", "float8"};
    int rank = COUNT_OF(ranked);
    while (rank > 0 && !type_is(type, ranked[rank - 1]))
        rank--;
    return rank;
}

static const Type *unite(const Type *a, const Type *b) {
    if (rank_of(a) && rank_of(b))
        return rank_of(a) > rank_of(b) ? a : b;
    return type_same(a, b) ? a : NULL;
}

// The common type of some alternatives (of Expr), such as the results of a CASE.
static const Type *common_type(Search *search, Vec alternatives) {
    const Type *common = NULL;
    VEC_EACH (const Expr, alternative, alternatives) {
        if (plain_type_is_open(search->e, alternative))
            continue;
        const Type *type = type_of(search, alternative);
        common = common ? unite(common, type) : type;
        if (!common)
            break;
    }
    return common;
}

static void add_alternatives(Arena *arena, const Query *query, int index, Vec *alternatives) {
    if (query->kind == QUERY_SET) {
        add_alternatives(arena, query->left, index, alternatives);
        add_alternatives(arena, query->right, index, alternatives);
    }
    VEC_EACH (const Expr, row, query->rows)
        vec_push(arena, alternatives, tree_arg(row, index));
    if (index < query->targets.count && tree_target(query, index)->expr)
        vec_push(arena, alternatives, tree_target(query, index)->expr);
}

static const Type *output_type(Search *search, const Query *query, int index) {
    Vec alternatives = {0};
    add_alternatives(search->e->arena, query, index, &alternatives);
    return common_type(search, alternatives);
}

static const Type *case_type(Search *search, const Expr *choice) {
    Vec results = VEC_OF(search->e->arena, tree_arg(choice, choice->args.count - 1));
    for (int i = choice->simple + 1; i < choice->args.count - 1; i += 2)
        vec_push(search->e->arena, &results, tree_arg(choice, i));
    return common_type(search, results);
}

// ---- Overloads

// Rates an overload as PostgreSQL does: by its exact matches, and then by its conversions to the
// preferred type. Returns -1 if the arguments (of Type, NULL where open) do not fit it.
static int rate(const Routine *routine, Vec given) {
    enum {
        EXACT = 1000
    };
    int rating = 0;
    if (!routine || routine->arguments.count != given.count)
        return -1;
    VEC_EACH (const Type, wanted, routine->arguments) {
        const Type *type = given.items[wanted_at];
        bool converts = !type || (rank_of(type) && rank_of(type) < rank_of(wanted)) ||
                        (type_is(type, "varchar bpchar") && type_is(wanted, "text"));
        if (type_same(type, wanted))
            rating += EXACT;
        else if (converts)
            rating += type_is(wanted, "float8 text");
        else
            return -1;
    }
    return rating;
}

// The result of the one overload (of Routine) that fits best.
static const Type *result_of_best(Vec routines, Vec given) {
    const Type *result = NULL;
    int best = -1;
    VEC_EACH (const Routine, routine, routines) {
        int rating = rate(routine, given);
        if (rating > best)
            result = routine->result;
        else if (rating == best && !type_same(result, routine->result))
            result = NULL;
        best = rating > best ? rating : best;
    }
    return result && result->category != 'P' ? result : NULL;
}

// The result that all the overloads (of Routine) have, so that the arguments do not matter.
static const Type *common_result(Vec routines) {
    const Type *result = routines.count ? ((const Routine *)routines.items[0])->result : NULL;
    VEC_EACH (const Routine, routine, routines)
        if (!type_same(result, routine->result))
            return NULL;
    return result && result->category != 'P' ? result : NULL;
}

// The catalog of another engine has no overloads, so they come from the table that translates them.
static const Type *result_on_engine(Enforcer *e, const char *name, Vec given) {
    Vec args = {0};
    Overload overload;
    VEC_EACH (const Type, type, given) {
        Expr *value = make_null(e->arena);
        value->type = type;
        vec_push(e->arena, &args, value);
    }
    return routines_resolve(e->arena, name, args, &overload) ? overload.result : NULL;
}

static bool is_text_with(const Type *text, const Type *other) {
    return type_is(text, "text varchar") && (!other || !other->array);
}

static const Type *overloaded_type(Search *search, const Expr *expr) {
    Arena *arena = search->e->arena;
    Vec given = {0}, routines = expr->function ? expr->function->routines : (Vec){0};
    const Type *common = common_result(routines);
    if (common)
        return common;
    VEC_EACH (const Expr, arg, expr->args) {
        bool open = plain_type_is_open(search->e, arg);
        const Type *type = open ? NULL : type_of(search, arg);
        if (!open && !type)
            return NULL;
        vec_push(arena, &given, type);
    }
    if (search->e->portable)
        return result_on_engine(search->e, expr->text, given);
    if (expr->kind != EXPR_OP || given.count == 0)
        return result_of_best(routines, given);
    const Type *left = given.items[0], *right = given.items[given.count - 1];
    if (text_equal(expr->text, "||") && (is_text_with(left, right) || is_text_with(right, left)))
        return type_builtin(arena, "text");
    // An open operand is taken for one like the other.
    const Type *number = unite(left ? left : right, right ? right : left);
    if (text_among(expr->text, "+ - * / %") && rank_of(number))
        return type_is(number, "float4") && left && right && !type_same(left, right)
                   ? type_builtin(arena, "float8")
                   : number;
    VEC_EACH (const Operator, op, catalog_operators_named(search->e->input->catalog, expr->text))
        vec_push(arena, &routines, op->routine);
    return result_of_best(routines, given);
}

// ---- Expressions

// It has the type that its first operand is compared as. Integers compare with each other as they
// are, and so do floats.
static const Type *nullif_type(Search *search, const Expr *call) {
    const Type *common = common_type(search, call->args);
    const Type *own = plain_type_is_open(search->e, tree_arg(call, 0))
                          ? NULL
                          : type_of(search, tree_arg(call, 0));
    if (type_is(common, "int2 int4 int8") || type_is(own, "float4 float8"))
        return own;
    if (own && type_is(common, "float4 float8"))
        return type_builtin(search->e->arena, "float8");
    return type_is(common, "numeric interval") ? common : NULL;
}

static const Type *keyword_type(Arena *arena, const char *keyword) {
    const char *name = text_equal(keyword, "CURRENT_DATE")              ? "date"
                       : text_starts_with(keyword, "CURRENT_TIMESTAMP") ? "timestamptz"
                       : text_starts_with(keyword, "LOCALTIMESTAMP")    ? "timestamp"
                                                                        : NULL;
    return name ? type_builtin(arena, name) : NULL;
}

static const Type *derived_type(Search *search, const Expr *expr) {
    const Query *query = expr->kind == EXPR_COLUMN ? tree_range_query(expr->range) : NULL;
    if (query && expr->index >= 0 && !(expr->range->cte && expr->range->cte->recursive))
        return output_type(search, query, expr->index);
    if (expr->kind == EXPR_PARAM)
        return parameters_type(search->e, expr).type;
    if (expr->kind == EXPR_SUBQUERY && expr->sublink == SUBLINK_SCALAR)
        return output_type(search, expr->query, 0);
    if (expr->kind == EXPR_CASE)
        return case_type(search, expr);
    if (expr->kind == EXPR_FORM && text_among(expr->text, "COALESCE GREATEST LEAST"))
        return common_type(search, expr->args);
    if (expr->kind == EXPR_FORM && text_equal(expr->text, "NULLIF"))
        return nullif_type(search, expr);
    if (expr->kind == EXPR_KEYWORD)
        return keyword_type(search->e->arena, expr->text);
    if (expr->window && expr->args.count == 1 &&
        text_among(expr->text, "lag lead first_value last_value"))
        return type_of(search, tree_arg(expr, 0));
    return expr->kind == EXPR_CALL || expr->kind == EXPR_OP ? overloaded_type(search, expr) : NULL;
}

// The binder leaves a cast's type as it was written, which may be a domain.
static const Type *resolved(Enforcer *e, const Type *type) {
    if (type && !type->category && !type->array) {
        Vec namesakes = catalog_types_named(e->input->catalog, type->name);
        if (namesakes.count == 1)
            type = ((const TypeDefinition *)namesakes.items[0])->type;
    }
    return type_without_modifiers(e->arena, type_base(type));
}

static const Type *type_of(Search *search, const Expr *expr) {
    if (search->steps++ > MOST_STEPS)
        return NULL;
    const Type *type = expr->type ? expr->type : derived_type(search, expr);
    return resolved(search->e, type ? type : infer_type(search->e->arena, expr));
}

const Type *plain_type_of(Enforcer *e, const Expr *expr) {
    return type_of(&(Search){e, 0}, expr);
}

bool plain_type_widens(Enforcer *e, const Expr *cast) {
    const Type *from = plain_type_of(e, tree_arg(cast, 0));
    return !cast->type->modifiers.count && !cast->type->base &&
           (type_same(from, cast->type) || (rank_of(from) && rank_of(from) < rank_of(cast->type)));
}

const Type *plain_type_of_aggregate(Enforcer *e, const Expr *call, const Type *argument) {
    bool sums = text_equal(call->text, "sum");
    if (type_is(argument, "int2 int4 int8"))
        return type_builtin(e->arena, sums && !type_is(argument, "int8") ? "int8" : "numeric");
    if (type_is(argument, "float4") && !sums)
        return type_builtin(e->arena, "float8");
    bool same =
        type_is(argument, "numeric float4 float8 interval") || (sums && type_is(argument, "money"));
    return same ? argument : NULL;
}
