#include "policy/compile/addition.h"

#include "base/text.h"
#include "policy/compile/ambiguous.h"
#include "policy/compile/supplied.h"
#include "sql/catalog/name.h"
#include "sql/tree/copy.h"
#include "sql/tree/infer.h"
#include "sql/tree/make.h"
#include "sql/tree/walk.h"

#define TYPES_WITH_EXTREMES \
    "int2 int4 int8 numeric float4 float8 text varchar bpchar date time timestamp timestamptz"

static Expr *aggregate_like(Compilation *compilation, const Expr *model, const char *name) {
    Expr *call = make_call(compilation->arena, name, copy_exprs(compilation->arena, model->args));
    call->owner = model->owner;
    call->over_bag = model->over_bag;
    return call;
}

static Expr *lower_unique(Compilation *compilation, Expr *count) {
    Arena *arena = compilation->arena;
    count->position = -1;
    if (type_is(infer_type(compilation->scratch, tree_arg(count, 0)), TYPES_WITH_EXTREMES))
        return make_op(arena, aggregate_like(compilation, count, "min"), "=",
                       aggregate_like(compilation, count, "max"));
    Expr *some =
        make_op(arena, aggregate_like(compilation, count, "count"), ">", make_integer(arena, 0));
    return make_case(arena, some, make_op(arena, count, "=", make_integer(arena, 1)), NULL);
}

// PostgreSQL counts distinct values by sorting, which these types do not allow. Their values are
// equal exactly when their texts are.
static void count_as_text(Compilation *compilation, Expr *count) {
    const Type *type = type_base(infer_type(compilation->scratch, tree_arg(count, 0)));
    if (type && text_equal(type->schema, "pg_catalog") && text_among(type->name, "xid cid aclitem"))
        count->args.items[0] = make_cast_builtin(compilation->arena, tree_arg(count, 0), "text");
}

static void name_llm(Compilation *compilation, Expr *call) {
    Vec parts = name_split(compilation->arena, compilation->input->llm_function, '.');
    if (parts.count < 1 || parts.count > 2) {
        COMPILATION_FAIL(compilation, call->position, "LLM() needs the setting llm_function");
        error_hint(compilation->error,
                   "Set it to an SQL function that takes text and returns text.");
        return;
    }
    call->schema = parts.count == 2 ? parts.items[0] : NULL;
    call->text = parts.items[parts.count - 1];
    call->function = catalog_function(compilation->set->catalog, call->schema, call->text);
}

static void warn_of_percentage(Compilation *compilation, const Expr *comparison) {
    VEC_EACH (const Expr, side, comparison->args) {
        const RenderedToken *rendered = render_literal(&compilation->rendering, side);
        const Expr *other = tree_arg(comparison, side_at ? 0 : 1);
        if (rendered && rendered->percent &&
            type_is(infer_type(compilation->scratch, other), "int2 int4 int8"))
            set_warn(compilation->set, rendered->location,
                     "a percentage is a fraction (50%% is 0.5), but this one is compared with an "
                     "integer");
    }
}

// Turns a number from a CSV file into a string where it is tested for equality with text. A
// spreadsheet does not say whether 90210 is a number or a postcode.
static void read_cells_as_text(Compilation *compilation, Expr *comparison) {
    VEC_EACH (Expr, side, comparison->args) {
        const RenderedToken *rendered = render_literal(&compilation->rendering, side);
        const Expr *other = tree_arg(comparison, side_at ? 0 : 1);
        if (!rendered || !rendered->token->cell || rendered->token->kind != TOKEN_NUMBER ||
            rendered->percent)
            continue;
        const Type *type = type_base(infer_type(compilation->scratch, other));
        if (type && type->category == 'S') {
            const Value *value = compilation->clause->literals[rendered->literal].items[0];
            Expr *text = comparison->args.items[side_at] =
                make_string(compilation->arena, value->text);
            text->position = side->position;
        }
    }
}

static WalkStep replace_expr(Expr **place, void *data) {
    Compilation *compilation = data;
    supplied_replace(compilation, place);
    Expr *expr = *place;
    bool binary = expr->kind == EXPR_OP && expr->args.count == 2;
    ambiguous_check_cells(compilation, expr);
    if (expr->kind == EXPR_IN || (binary && text_among(expr->text, "= <>")))
        read_cells_as_text(compilation, expr);
    if (expr->over_bag && expr->distinct && expr->args.count == 1 &&
        text_equal(expr->text, "count"))
        count_as_text(compilation, expr);
    if (expr->kind == EXPR_KEYWORD &&
        text_among(expr->text, "CURRENT_USER CURRENT_ROLE SESSION_USER USER")) {
        *place = make_expr(compilation->arena, EXPR_CLIENT_USER, (Vec){0});
        (*place)->type = type_builtin(compilation->arena, "text");
    } else if (render_is_unique(&compilation->rendering, expr) && expr->args.count == 1) {
        *place = lower_unique(compilation, expr);
    } else if (expr->kind == EXPR_CALL && !expr->schema && text_equal(expr->text, "llm")) {
        name_llm(compilation, expr);
    } else if (expr->kind == EXPR_BETWEEN || (binary && text_among(expr->text, "< <= > >= = <>"))) {
        warn_of_percentage(compilation, expr);
    }
    return error_is_set(compilation->error) ? WALK_STOP : WALK_INTO;
}

static WalkStep reject_write(Query *query, void *data) {
    Compilation *compilation = data;
    if (!tree_is_write(query))
        return WALK_INTO;
    COMPILATION_FAIL(compilation, query->target->position, "a policy cannot write");
    return WALK_STOP;
}

bool addition_replace(Compilation *compilation, Expr **constraint) {
    return !walk_expr(&(Walker){.expr = replace_expr, .query = reject_write, .data = compilation},
                      constraint);
}

bool addition_replace_in_query(Compilation *compilation, Query *query) {
    return !walk_query(&(Walker){.expr = replace_expr, .query = reject_write, .data = compilation},
                       query);
}
