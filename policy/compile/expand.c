#include "policy/compile/expand.h"

#include "base/text.h"
#include "policy/read/number.h"
#include "sql/tree/copy.h"
#include "sql/tree/infer.h"
#include "sql/tree/make.h"
#include "sql/tree/walk.h"

#include <string.h>

enum {
    SMALL_OPERAND = 64, // in nodes
    LARGEST_OPERAND = 10000,
    SHORT_LIST = 32,
    INT4_DIGITS = 9,
    INT8_DIGITS = 18,
};

// Makes a comparison of copies of the operands. It has no schema yet: qualify.h chooses one by
// their types.
static Expr *compare(Compilation *compilation, const Expr *at, const Expr *left, const char *name,
                     const Expr *right) {
    Expr *op = make_op(compilation->arena, copy_expr(compilation->arena, left), name,
                       copy_expr(compilation->arena, right));
    op->schema = NULL;
    op->position = at->position;
    return op;
}

static bool has_search_path(const Compilation *compilation) {
    return catalog_server_version(compilation->set->catalog) != 0;
}

// ---- Lists of constants, as one array that PostgreSQL can hash or probe an index with

static bool can_be_element(Compilation *compilation, const Expr *operand) {
    const Type *type = type_base(infer_type(compilation->scratch, operand));
    return operand->kind != EXPR_ROW && operand->kind != EXPR_ARRAY && !tree_is_untyped(operand) &&
           !(type && (type->array || type->category == 'C' || type_is(type, "box")));
}

// Chooses the element type for an array of numbers. It is the operand's own type where that loses
// nothing, because PostgreSQL hashes the array only then.
static const char *number_type(Compilation *compilation, const Expr *operand, Vec numbers) {
    const Type *type = infer_type(compilation->scratch, operand);
    int most = type_is(type, "int8") ? INT8_DIGITS : 0;
    if (type_is(type, "numeric float8"))
        return type_base(type)->name;
    VEC_EACH (const char, number, numbers) {
        int digits = number_integer_digits(number);
        if (digits == 0 || digits > INT8_DIGITS)
            return "numeric";
        most = digits > most ? digits : most;
    }
    return most > INT4_DIGITS ? "int8" : "int4";
}

// Makes `operand = ANY (array)`, or `operand <> ALL (array)` if negated. With a NULL `type` the
// array is an untyped literal, and takes its type from the operand.
static Expr *among_array(Compilation *compilation, const Expr *at, Expr *operand, bool negated,
                         Vec texts, const char *type) {
    Arena *arena = compilation->arena;
    Buf literal = {0};
    VEC_EACH (const char, text, texts) {
        buf_add_text(&literal, text_at ? "," : "{");
        buf_add_text(&literal, type ? "" : "\"");
        for (const char *c = text; *c; c++) {
            if (*c == '"' || *c == '\\')
                buf_add_char(&literal, '\\');
            buf_add_char(&literal, *c);
        }
        buf_add_text(&literal, type ? "" : "\"");
    }
    buf_add_char(&literal, '}');
    Expr *array = make_expr(arena, EXPR_STRING, (Vec){0});
    array->text = buf_finish(&literal, arena);
    array->position = at->position;
    if (!type && texts.count <= SHORT_LIST)
        VEC_EACH (const char, text, texts)
            vec_push(arena, &array->names, arena_strdup(arena, text));
    if (type)
        array = make_cast(arena, array, type_array_of(arena, type_builtin(arena, type)));
    Expr *among = make_expr(arena, EXPR_QUANTIFIED, VEC_OF(arena, operand, array));
    among->text = negated ? "<>" : "=";
    among->all = negated;
    among->position = at->position;
    return among;
}

// The items' texts, if all are constants of this kind.
static Vec constant_items(Compilation *compilation, const Expr *in, ExprKind kind) {
    Vec texts = {0};
    for (int i = 1; i < in->args.count; i++) {
        const Expr *item = tree_arg(in, i);
        bool minus = item->kind == EXPR_OP && item->args.count == 1 && text_equal(item->text, "-");
        item = minus && kind == EXPR_NUMBER ? tree_arg(item, 0) : item;
        if (item->kind != kind)
            return (Vec){0};
        vec_push(compilation->scratch, &texts,
                 minus ? arena_printf(compilation->scratch, "-%s", item->text) : item->text);
    }
    return texts;
}

static Expr *in_as_array(Compilation *compilation, const Expr *in) {
    Expr *operand = tree_arg(in, 0);
    Vec strings = constant_items(compilation, in, EXPR_STRING),
        numbers = constant_items(compilation, in, EXPR_NUMBER);
    if (in->args.count <= 2 || !can_be_element(compilation, operand) ||
        strings.count + numbers.count == 0)
        return NULL;
    if (strings.count)
        return among_array(compilation, in, operand, in->negated, strings, NULL);
    // IN rounds its items to a float4 operand, which `=` does not.
    bool real = type_is(infer_type(compilation->scratch, operand), "float4");
    return among_array(compilation, in, operand, in->negated, numbers,
                       real ? "float4" : number_type(compilation, operand, numbers));
}

// ---- Forms whose operand is then written several times

static Expr *expand_in(Compilation *compilation, const Expr *in) {
    Vec terms = {0};
    for (int i = 1; i < in->args.count; i++)
        vec_push(
            compilation->arena, &terms,
            compare(compilation, in, tree_arg(in, 0), in->negated ? "<>" : "=", tree_arg(in, i)));
    return terms.count == 1
               ? terms.items[0]
               : make_expr(compilation->arena, in->negated ? EXPR_AND : EXPR_OR, terms);
}

static Expr *within(Compilation *compilation, const Expr *between, int low, int high) {
    const Expr *operand = tree_arg(between, 0);
    return make_and(compilation->arena,
                    compare(compilation, between, operand, ">=", tree_arg(between, low)),
                    compare(compilation, between, operand, "<=", tree_arg(between, high)));
}

static Expr *expand_between(Compilation *compilation, const Expr *between) {
    Expr *inside = make_or(compilation->arena, within(compilation, between, 1, 2),
                           between->symmetric ? within(compilation, between, 2, 1) : NULL);
    return between->negated ? make_not(compilation->arena, inside) : inside;
}

static Expr *expand_case(Compilation *compilation, Expr *expr) {
    const Expr *operand = tree_arg(expr, 0);
    vec_remove(&expr->args, 0);
    for (int i = 0; i + 1 < expr->args.count; i += 2)
        expr->args.items[i] = compare(compilation, expr, operand, "=", tree_arg(expr, i));
    expr->simple = false;
    return expr;
}

static Expr *not_distinct(Compilation *compilation, const Expr *at, Expr *a, Expr *b) {
    Arena *arena = compilation->arena;
    Expr *all = NULL;
    if (a->kind == EXPR_ROW && b->kind == EXPR_ROW && a->args.count == b->args.count)
        VEC_EACH (Expr, field, a->args)
            all = make_and(arena, all, not_distinct(compilation, at, field, tree_arg(b, field_at)));
    if (all)
        return all;
    Expr *both_null = make_and(arena, make_is(arena, a, "NULL"), make_is(arena, b, "NULL"));
    return make_form(arena, "COALESCE",
                     VEC_OF(arena, compare(compilation, at, a, "=", b), both_null));
}

static WalkStep count_node(Expr **place, void *data) {
    (void)place;
    return ++*(int *)data > LARGEST_OPERAND ? WALK_STOP : WALK_INTO;
}

static bool has_custom_comparisons(const Catalog *catalog) {
    const char *names[] = {"=", "<>", "<=", ">=", "<", ">"};
    for (size_t i = 0; i < COUNT_OF(names); i++)
        VEC_EACH (const Operator, op, catalog_operators_named(catalog, names[i]))
            if (!op->builtin)
                return true;
    return false;
}

// Whether to write the form out, which repeats its operand. A costly or volatile operand is better
// evaluated once, so the form stays as it is, unless some schema has a comparison operator of its
// own that a client's search path could find.
static bool should_repeat(Compilation *compilation, const Expr *expr) {
    int nodes = 0;
    Vec operands = {expr->args.items,
                    expr->kind == EXPR_DISTINCT || expr->symmetric ? expr->args.count : 1, 0};
    bool cheap = !walk_exprs(&(Walker){.expr = count_node, .data = &nodes}, operands) &&
                 nodes <= SMALL_OPERAND;
    VEC_EACH (const Expr, operand, operands)
        cheap &= !walk_is_volatile(operand);
    if (!cheap && !has_custom_comparisons(compilation->set->catalog))
        return false;
    return nodes <= LARGEST_OPERAND ||
           COMPILATION_FAIL(compilation, expr->position, "this expression is too large");
}

Expr *expand_operators(Compilation *compilation, Expr *expr) {
    Arena *arena = compilation->arena;
    bool nullif = expr->kind == EXPR_FORM && text_equal(expr->text, "NULLIF");
    bool hides = nullif || expr->kind == EXPR_IN || expr->kind == EXPR_BETWEEN ||
                 expr->kind == EXPR_DISTINCT || (expr->kind == EXPR_CASE && expr->simple);
    if (!hides || !has_search_path(compilation))
        return expr;
    Expr *array = expr->kind == EXPR_IN ? in_as_array(compilation, expr) : NULL;
    if (array || !should_repeat(compilation, expr))
        return array ? array : expr;
    if (nullif)
        return make_case(arena,
                         compare(compilation, expr, tree_arg(expr, 0), "=", tree_arg(expr, 1)),
                         make_null(arena), tree_arg(expr, 0));
    if (expr->kind == EXPR_DISTINCT) {
        Expr *same = not_distinct(compilation, expr, tree_arg(expr, 0), tree_arg(expr, 1));
        return expr->negated ? same : make_not(arena, same);
    }
    return expr->kind == EXPR_IN        ? expand_in(compilation, expr)
           : expr->kind == EXPR_BETWEEN ? expand_between(compilation, expr)
                                        : expand_case(compilation, expr);
}

// ---- Collapsed values

static const char *value_text(Compilation *compilation, const RenderedToken *rendered,
                              const Value *value) {
    Token token = token_make(rendered->token->kind, value->text, value->location);
    if (token.kind == TOKEN_STRING)
        return token_value(compilation->scratch, &token);
    if (!rendered->percent)
        return value->text;
    Buf number = {0};
    number_add_percent(&number, value->text);
    return buf_finish(&number, compilation->scratch);
}

static Expr *make_constant(Arena *arena, bool string, const char *text) {
    bool minus = !string && text[0] == '-';
    Expr *constant = make_expr(arena, string ? EXPR_STRING : EXPR_NUMBER, (Vec){0});
    constant->text = arena_strdup(arena, text + minus);
    if (!minus)
        return constant;
    Expr *negation = make_expr(arena, EXPR_OP, VEC_OF(arena, constant));
    negation->text = "-";
    return negation;
}

static Expr *among_values(Compilation *compilation, const Expr *comparison, int side,
                          const RenderedToken *rendered) {
    Expr *operand = tree_arg(comparison, 1 - side);
    Vec texts = vec_copy(compilation->scratch, compilation->clause->literals[rendered->literal]);
    VEC_EACH (const Value, value, texts)
        texts.items[value_at] = (void *)value_text(compilation, rendered, value);
    bool negated = text_equal(comparison->text, "<>"),
         string = tree_arg(comparison, side)->kind == EXPR_STRING;
    if (has_search_path(compilation) && can_be_element(compilation, operand))
        return among_array(compilation, comparison, operand, negated, texts,
                           string ? NULL : number_type(compilation, operand, texts));
    Expr *in = make_expr(compilation->arena, EXPR_IN, VEC_OF(compilation->arena, operand));
    in->negated = negated;
    in->position = comparison->position;
    VEC_EACH (const char, text, texts)
        vec_push(compilation->arena, &in->args, make_constant(compilation->arena, string, text));
    return in;
}

Expr *expand_values(Compilation *compilation, Expr *expr) {
    if (expr->kind == EXPR_OP && expr->args.count == 2)
        VEC_EACH (const Expr, side, expr->args) {
            const RenderedToken *rendered = render_literal(&compilation->rendering, side);
            if (rendered && compilation->clause->literals[rendered->literal].count > 1)
                return among_values(compilation, expr, side_at, rendered);
        }
    return expr;
}
