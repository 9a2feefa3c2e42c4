#include "policy/compile/supplied.h"

#include "base/text.h"
#include "policy/compile/history.h"
#include "policy/read/suggest.h"
#include "sql/tree/make.h"

#define SCHEMA "pgweir"

typedef struct OwnFunction {
    const char *name;
    SupplyKind kind;
    int arguments;       // each is a quoted string
    const char *result;  // a built-in type, or NULL if it is typed like a quoted literal
    const char *example; // of a call
    // Checks the arguments, and may change them. Returns false with the compilation's error set.
    bool (*check)(Compilation *compilation, const Expr *call, Vec *arguments);
} OwnFunction;

static bool check_claim(Compilation *compilation, const Expr *call, Vec *arguments) {
    (void)arguments;
    if (compilation->input->has_token_key)
        return true;
    COMPILATION_FAIL(compilation, call->position,
                     "pgweir.claim() needs a key to check tokens with");
    return error_hint(compilation->error, "Set token_key_file or token_secret_file.");
}

static const OwnFunction FUNCTIONS[] = {
    {"claim", SUPPLY_CLAIM, 1, NULL, "pgweir.claim('tenant')", check_claim},
    {"has_read", SUPPLY_HAS_READ, 2, "bool", "pgweir.has_read('secrets', '1 day')",
     history_check_call},
    {"rows_written", SUPPLY_ROWS_WRITTEN, 2, "int8", "pgweir.rows_written('orders', '1 hour')",
     history_check_call},
};

static const OwnFunction *find_function(const Expr *expr) {
    if (expr->kind != EXPR_CALL || !text_equal(expr->schema, SCHEMA))
        return NULL;
    for (size_t i = 0; i < COUNT_OF(FUNCTIONS); i++)
        if (text_equal(expr->text, FUNCTIONS[i].name))
            return &FUNCTIONS[i];
    return NULL;
}

// A schema of the database may be called pgweir too, so only a call that names nothing is wrong.
static void check_spelling(Compilation *compilation, const Expr *expr) {
    if (expr->kind != EXPR_CALL || !text_equal(expr->schema, SCHEMA) || expr->function)
        return;
    Suggestion suggestion = {.wrong = expr->text};
    for (size_t i = 0; i < COUNT_OF(FUNCTIONS); i++)
        suggest_offer(&suggestion, SCHEMA, FUNCTIONS[i].name);
    if (!suggestion.name)
        return;
    COMPILATION_FAIL(compilation, expr->position, "function pgweir.%s does not exist", expr->text);
    suggest_hint(&suggestion, compilation->error);
}

static bool read_arguments(Compilation *compilation, const OwnFunction *function, const Expr *call,
                           Vec *arguments) {
    VEC_EACH (const Expr, arg, call->args)
        if (arg->kind == EXPR_STRING)
            vec_push(compilation->arena, arguments, arena_strdup(compilation->arena, arg->text));
    if (arguments->count == function->arguments && call->args.count == function->arguments &&
        !call->window && !call->filter && !call->order.count && !call->distinct && !call->variadic)
        return function->check(compilation, call, arguments);
    COMPILATION_FAIL(compilation, call->position, "pgweir.%s() takes %d quoted string%s",
                     function->name, function->arguments, function->arguments == 1 ? "" : "s");
    return error_hint(compilation->error, "Write it like %s.", function->example);
}

static bool takes_any_type(const Compilation *compilation, const Expr *call) {
    const Function *function =
        call->function ?: catalog_function(compilation->set->catalog, call->schema, call->text);
    if (function)
        VEC_EACH (const Routine, routine, function->routines)
            VEC_EACH (const Type, type, routine->arguments)
                if (type_is(type, "any"))
                    return true;
    return false;
}

// Whether the node leaves the type of its operands open. The backend accepts a quoted literal
// there, but not a parameter.
static bool leaves_untyped(const Compilation *compilation, const Expr *expr) {
    return (expr->kind == EXPR_IS && text_equal(expr->text, "NULL")) ||
           (expr->kind == EXPR_IS && text_equal(expr->text, "NOT NULL")) ||
           (expr->kind == EXPR_DISTINCT &&
            (tree_arg(expr, 0)->kind == EXPR_NULL || tree_arg(expr, 1)->kind == EXPR_NULL)) ||
           expr->kind == EXPR_COLLATE || expr->kind == EXPR_SORT ||
           (expr->kind == EXPR_CALL && takes_any_type(compilation, expr));
}

// pgweir.claim('a') IS NULL      becomes      pgweir.claim('a')::text IS NULL
static void type_operands(Compilation *compilation, Expr *expr) {
    VEC_EACH (Expr, arg, expr->args) {
        const OwnFunction *function = find_function(arg);
        if (function && !function->result && leaves_untyped(compilation, expr))
            expr->args.items[arg_at] = make_cast_builtin(compilation->arena, arg, "text");
    }
}

void supplied_replace(Compilation *compilation, Expr **place) {
    const Expr *call = *place;
    const OwnFunction *function = find_function(call);
    Vec arguments = {0};
    if (!function) {
        check_spelling(compilation, call);
        type_operands(compilation, *place);
    } else if (read_arguments(compilation, function, call, &arguments)) {
        Expr *value = make_supplied(compilation->arena, function->kind, arguments);
        value->position = call->position;
        *place = function->result ? make_cast_builtin(compilation->arena, value, function->result)
                                  : value;
    }
}
