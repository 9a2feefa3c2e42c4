#include "rewriter/observe/tame.h"

#include "base/text.h"
#include "rewriter/enforce/common/constraint.h"
#include "rewriter/enforce/prepare/infallible.h"
#include "sql/tree/copy.h"
#include "sql/tree/infer.h"
#include "sql/tree/make.h"
#include "sql/tree/walk.h"

#include <string.h>

#define STRINGS "text varchar bpchar name"

typedef struct Taming {
    Arena *arena;
    Expr *unsettled;
} Taming;

static bool is_session_check(const Expr *expr) {
    const Expr *tests = expr->kind == EXPR_CAST && !expr->in_constraint ? tree_arg(expr, 0) : NULL;
    return tests && tests->kind == EXPR_CASE && tree_arg(tests, 1)->kind == EXPR_STRING &&
           text_starts_with(tree_arg(tests, 1)->text, POLICY_SESSION_MARKER);
}

static bool is_of_row(const Expr *expr, const void *unused) {
    (void)unused;
    return expr->kind == EXPR_COLUMN && expr->range->kind == RANGE_ROW;
}

static void sum_exactly(Arena *arena, Expr *call) {
    if (constraint_is_call(call, "sum avg") &&
        type_is(infer_type(arena, tree_arg(call, 0)), "float4 float8")) {
        call->args.items[0] = make_cast_builtin(arena, tree_arg(call, 0), "numeric");
        call->type = type_builtin(arena, "numeric");
    }
}

// ---- Claims

static bool is_raw_claim(const Expr *expr) {
    return expr->kind == EXPR_SUPPLIED && expr->supplied->kind == SUPPLY_CLAIM &&
           !expr->supplied->lenient;
}

// A regular expression for texts that are sure to be values of the type. NULL if none is known.
static const char *pattern_of(Arena *arena, const Type *type) {
    static const struct {
        const char *types, *pattern;
    } PATTERNS[] = {
        {"int2", "-?[0-9]{1,4}"},  {"int4", "-?[0-9]{1,9}"},
        {"int8", "-?[0-9]{1,18}"}, {"numeric float8", "-?[0-9]{1,99}([.][0-9]{1,99})?"},
        {"bool", "true|false"},    {"uuid", "[0-9a-fA-F]{8}(-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}"},
    };
    const Type *element = type->array ? type_element_of(arena, type) : type;
    const char *value = NULL;
    for (size_t i = 0; i < COUNT_OF(PATTERNS); i++)
        if (type_is(element, PATTERNS[i].types))
            value = PATTERNS[i].pattern;
    if (!type->array)
        return value ? arena_printf(arena, "^(%s)$", value) : NULL;
    const char *item = value ? arena_printf(arena, "(%s)|\"(%s)\"", value, value)
                       : type_is(element, STRINGS) ? "[0-9a-zA-Z_.-]+|\"([^\"\\\\]|\\\\.)*\""
                                                   : NULL;
    return item ? arena_printf(arena, "^[{]((%s)(,(%s))*)?[}]$", item, item) : NULL;
}

// The claim as a value of `type`, or else as it is. One that has no such form unsettles the
// verdict.
static Expr *read_claim(Taming *taming, Expr *claim, const Type *type) {
    Arena *arena = taming->arena;
    const char *pattern = type && !type->modifiers.count ? pattern_of(arena, type) : NULL;
    if (!pattern && !type_is(type, STRINGS))
        return claim;
    Supplied *lenient = arena_copy(arena, claim->supplied, sizeof *lenient);
    lenient->lenient = true;
    claim->supplied = lenient;
    Expr *text = make_cast_builtin(arena, claim, "text");
    if (!pattern)
        return make_cast(arena, text, type);
    Expr *fits = make_op(arena, copy_expr(arena, text), "~", make_string(arena, pattern));
    taming->unsettled = make_or(arena, taming->unsettled, make_not(arena, copy_expr(arena, fits)));
    return make_cast(arena, make_case(arena, fits, text, NULL), type);
}

// The type that the backend gives to a claim which is this operand of `expr`. NULL if not known.
static const Type *type_wanted(Arena *arena, const Expr *expr, int index) {
    if (expr->kind == EXPR_CAST)
        return expr->type->base ? NULL : expr->type;
    if (expr->kind == EXPR_IS ? strstr(expr->text, "NULL") != NULL
                              : constraint_is_call(expr, "lower upper length btrim md5"))
        return type_builtin(arena, "text");
    bool compares = expr->kind == EXPR_IN || expr->kind == EXPR_BETWEEN ||
                    expr->kind == EXPR_DISTINCT ||
                    ((expr->kind == EXPR_OP || expr->kind == EXPR_QUANTIFIED || expr->query) &&
                     infallible_is_comparison(expr->text));
    if (!compares)
        return NULL;
    const Expr *other = expr->query ? NULL : tree_arg(expr, index == 0);
    const Type *type = !other                   ? infer_target_type(arena, expr->query, 0)
                       : tree_is_untyped(other) ? type_builtin(arena, "text")
                                                : infer_type(arena, other);
    type = type_without_modifiers(arena, type_base(type));
    if (expr->kind == EXPR_QUANTIFIED && index == 0)
        type = type_element_of(arena, type);
    if (type_is(type, "int2 int4"))
        type = type_builtin(arena, "int8");
    return expr->kind == EXPR_QUANTIFIED && index == 1 ? type_array_of(arena, type) : type;
}

static void read_claims(Taming *taming, Expr **place) {
    Expr *expr = *place;
    VEC_EACH (Expr, arg, expr->args) {
        Expr *read = is_raw_claim(arg)
                         ? read_claim(taming, arg, type_wanted(taming->arena, expr, arg_at))
                         : arg;
        expr->args.items[arg_at] = read;
        if (read != arg && expr->kind == EXPR_CAST)
            *place = read;
    }
}

// ---- History

// The answer is NULL while the state cannot be read. Writes are counted only for an enforced
// policy, so pgweir.rows_written() stays a risk.
static void read_history(Taming *taming, Expr *cast) {
    Arena *arena = taming->arena;
    Expr *question = cast->kind == EXPR_CAST ? tree_arg(cast, 0) : NULL;
    if (!question || question->kind != EXPR_SUPPLIED || question->supplied->kind != SUPPLY_HAS_READ)
        return;
    Supplied *lenient = arena_copy(arena, question->supplied, sizeof *lenient);
    lenient->lenient = true;
    question->supplied = lenient;
    taming->unsettled =
        make_or(arena, taming->unsettled, make_is(arena, copy_expr(arena, cast), "NULL"));
}

// ---- The constraint

static WalkStep tame_node(Expr **place, void *data) {
    Taming *taming = data;
    sum_exactly(taming->arena, *place);
    read_claims(taming, place);
    read_history(taming, *place);
    if (!is_session_check(*place) || walk_any(*place, is_of_row, NULL))
        return WALK_INTO;
    const Expr *tests = tree_arg(*place, 0);
    for (int i = 0; i + 1 < tests->args.count; i += 2)
        taming->unsettled = make_or(taming->arena, taming->unsettled, tree_arg(tests, i));
    *place = make_bool(taming->arena, true);
    return WALK_PAST;
}

Tamed tame_policy(Arena *arena, const Policy *policy) {
    Policy *copy = arena_copy(arena, policy, sizeof *policy);
    Taming taming = {.arena = arena};
    Copier copier = {.arena = arena, .forget_positions = true};
    copy->constraint = copy_expr_with(&copier, policy->constraint);
    walk_expr(&(Walker){.expr = tame_node, .data = &taming}, &copy->constraint);
    return (Tamed){copy, taming.unsettled};
}
