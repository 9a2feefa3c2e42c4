// Spells the calls and casts that Umbra would reject, or compute otherwise than PostgreSQL.
#include "sql/dialect/emit/umbra.h"

#include "base/text.h"
#include "sql/dialect/common/constant.h"
#include "sql/dialect/emit/digits.h"
#include "sql/dialect/typing/routines.h"
#include "sql/dialect/typing/typing.h"
#include "sql/tree/make.h"
#include "sql/tree/walk.h"

#include <ctype.h>
#include <string.h>

#define DOUBLE(x) "CAST(" x " AS DOUBLE PRECISION)"
#define WHOLE(x) "CAST(" x " AS DECIMAL(38,0))"
#define FIXED(x) "CAST(" x " AS DECIMAL(38,16))" // DIGITS_FLOAT_SCALE

static Digits digits(Emitter *e, const Expr *expr) {
    return digits_of(e->t->arena, &e->digits, expr);
}

// ---- Sizes

static Expr *with_scale(Emitter *e, Expr *value, int scale) {
    Arena *arena = e->t->arena;
    Type *type = (Type *)type_builtin(arena, "numeric");
    type->modifiers =
        VEC_OF(arena, arena_printf(arena, "%d", DIGITS_MAX), arena_printf(arena, "%d", scale));
    return make_cast(arena, value, type);
}

static void size_column(Emitter *e, Query *query, int index, int scale) {
    if (query->kind == QUERY_SET) {
        size_column(e, query->left, index, scale);
        size_column(e, query->right, index, scale);
    } else if (query->kind == QUERY_VALUES) {
        VEC_EACH (Expr, row, query->rows)
            row->args.items[index] = with_scale(e, tree_arg(row, index), scale);
    } else {
        tree_target(query, index)->expr = with_scale(e, tree_target(query, index)->expr, scale);
    }
}

// The terms of a recursive CTE must agree in their types. A column keeps the decimals of its first
// term only if no step adds any.
static void size_recursion(Emitter *e, Query *query) {
    for (int i = 0; query->kind == QUERY_SET && i < query->targets.count; i++) {
        if (!type_is(typing_target_type(query, i), "numeric"))
            continue;
        Digits first = digits_of_column(e->t->arena, &e->digits, query->left, i);
        Digits all = digits_of_column(e->t->arena, &e->digits, query, i);
        bool steady = !all.inexact && !all.open && all.scale == first.scale;
        int least = all.scale > DIGITS_FLOAT_SCALE ? all.scale : DIGITS_FLOAT_SCALE;
        size_column(e, query, i, steady ? all.scale : least);
        e->digits = (Map){0};
    }
}

// Umbra's relatives do not know the word MATERIALIZED. They compute a CTE once anyway, and a fence
// keeps outer conditions out of it.
static WalkStep prepare_ctes(Query *query, void *e) {
    VEC_EACH (Cte, cte, query->ctes) {
        if (cte->recursive)
            size_recursion(e, cte->query);
        else if (text_equal(cte->materialized, "MATERIALIZED") && !tree_is_write(cte->query))
            cte->query->fence = true;
        cte->materialized = NULL;
    }
    return WALK_INTO;
}

// The engine describes the output to the client, so a double must become a numeric again. It goes
// through text, which drops the digits that only its binary form has. With DISTINCT, a key of ORDER
// BY must stay the same expression as its column.
static void size_output(Emitter *e, Query *root, Target *target) {
    Expr *value = target->expr;
    if (!value || !type_is(value->type, "numeric") || !digits(e, value).inexact)
        return;
    target->expr = with_scale(e, make_cast_builtin(e->t->arena, value, "text"), DIGITS_FLOAT_SCALE);
    VEC_EACH (Expr, sort, root->order)
        if (root->distinct && !root->distinct_on.count && tree_equal(tree_arg(sort, 0), value))
            sort->args.items[0] = target->expr;
}

void umbra_begin(Emitter *e) {
    if (e->dialect->id != DIALECT_UMBRA)
        return;
    walk_query(&(Walker){.query = prepare_ctes, .data = e}, e->root);
    VEC_EACH (Target, target, e->root->targets)
        size_output(e, e->root, target);
}

// ---- Casts

static const char *cast_template(Emitter *e, const Expr *cast) {
    const Expr *operand = tree_arg(cast, 0);
    const Type *from = operand->type;
    if (type_is(cast->type, "bpchar") && !cast->type->modifiers.count)
        return "rtrim(CAST($1 AS TEXT))"; // BPCHAR without a length would keep one character
    if (type_is(cast->type, INTEGERS) && type_is(from, "numeric") && digits(e, operand).inexact)
        return "CAST(" WHOLE("$1") " AS $T)"; // a double would round a half to even
    if (!type_is(cast->type, "numeric") || cast->type->modifiers.count)
        return "CAST($1 AS $T)";
    if (type_is(from, INTEGERS))
        return type_is(from, "int8") ? "CAST($1 AS DECIMAL(19,0))" : "CAST($1 AS DECIMAL(10,0))";
    if (type_is(from, FLOATS))
        return DOUBLE("$1");
    return type_is(from, "numeric") ? "$1" : "CAST($1 AS DECIMAL(38,18))"; // DIGITS_PARSED_SCALE
}

// ---- Calls

// Returns " * 100" for a scale of 2. Both sides of a division are made whole numbers, which a
// double holds exactly. So 0.6 / 3 is the same double as 0.2, and not the one below it.
static const char *to_whole(Emitter *e, Digits a, Digits b) {
    int scale = a.scale > b.scale ? a.scale : b.scale;
    if (!scale || scale > 9 || a.inexact || b.inexact)
        return "";
    return arena_printf(e->t->arena, " * 1%0*d", scale, 0);
}

static const char *quotient_template(Emitter *e, const Expr *call) {
    Digits first = digits(e, tree_arg(call, 0));
    if (text_equal(call->text, "/")) {
        const char *factor = to_whole(e, first, digits(e, tree_arg(call, 1)));
        return arena_printf(e->t->arena, "(" DOUBLE("$1%s") " / " DOUBLE("$z%s") ")", factor,
                            factor);
    }
    if (walk_is_volatile(tree_arg(call, 0)))
        return "avg[" DOUBLE("$1") "]";
    const char *factor = to_whole(e, first, first);
    return arena_printf(e->t->arena, "(" DOUBLE("sum[%s]%s") " / " DOUBLE("count[$1]%s") ")",
                        type_is(tree_arg(call, 0)->type, "int8") ? WHOLE("$1") : "$1", factor,
                        factor);
}

// The field is a keyword there, and the result may be an integer.
static const char *extract_template(Emitter *e, const Expr *call) {
    const char *given = constant_text(tree_arg(call, 0));
    const char *field = text_lower(e->t->arena, given ? given : "");
    if (!*field || field[strspn(field, "abcdefghijklmnopqrstuvwxyz_")]) {
        dialect_refuse(e->t, "this field of extract");
        return NULL;
    }
    bool fraction = strstr(field, "sec") || text_among(field, "s ms epoch julian");
    return arena_printf(e->t->arena, "CAST(extract(%s FROM $2) AS DECIMAL(24,%d))", field,
                        fraction ? 6 : 0);
}

static const char *rounding_template(Emitter *e, const Expr *call) {
    if (call->args.count == 1)
        return text_equal(call->text, "round") ? WHOLE("$1") : WHOLE("$n($1)");
    const char *places = constant_text(tree_arg(call, 1));
    if (places && strlen(places) == 1 && isdigit((unsigned char)*places))
        return arena_printf(e->t->arena, "CAST($1 AS DECIMAL(38,%s))", places);
    return digits(e, tree_arg(call, 0)).inexact ? "round(" FIXED("$1") ", $2)" : "";
}

// The template of a call whose result is a numeric.
static const char *numeric_template(Emitter *e, const Expr *call) {
    const char *name = call->text;
    if (text_among(name, "/ avg"))
        return quotient_template(e, call);
    if (text_equal(name, "extract"))
        return extract_template(e, call);
    if (text_among(name, "round floor ceil ceiling trunc"))
        return rounding_template(e, call);
    if (text_among(name, "^ power pow"))
        return "power(" DOUBLE("$1") ", " DOUBLE("$2") ")";
    if (text_among(name, "sqrt exp ln log log10"))
        return "$n(" DOUBLE("$1") ")";
    if (text_starts_with(name, "stddev") || text_starts_with(name, "var"))
        return "$n[" DOUBLE("$1") "]";
    if (text_equal(name, "sum") && type_is(tree_arg(call, 0)->type, "int8"))
        return "sum[" WHOLE("$1") "]";
    if (text_equal(name, "*") && digits(e, call).inexact)
        return "(" DOUBLE("$1") " * " DOUBLE("$2") ")";
    if (text_among(name, "% mod") &&
        (digits(e, tree_arg(call, 0)).inexact || digits(e, tree_arg(call, 1)).inexact))
        return "(" FIXED("$1") " % " FIXED("$2") ")";
    return "";
}

const char *umbra_template(Emitter *e, Expr *expr) {
    if (expr->kind == EXPR_CAST)
        return cast_template(e, expr);
    if (e->dialect->misorders_aggregates && (expr->order.count || expr->within_group))
        dialect_refuse(e->t, "an aggregate with ORDER BY, which this server may ignore,");
    if (text_among(expr->text, "mode cardinality array_item"))
        dialect_refuse(e->t, "the function %s", expr->text);
    if (error_is_set(e->t->error))
        return NULL;
    if (text_equal(expr->text, "sha256_hex"))
        return "encode(sha256(CAST(replace($1, chr(92), repeat(chr(92), 2)) AS BYTEA)), 'hex')";
    if (text_equal(expr->text, "date_trunc"))
        return "date_trunc($1, CAST($2 AS $T))";
    if (text_equal(expr->text, "position"))
        return "strpos($1, $2)";
    if (text_equal(expr->text, "percentile_disc")) // the engine's own may pick another row
        return "(array_agg($2 ORDER BY $2 NULLS LAST])"
               "$[CAST(greatest(1, ceil($1 * count[$2])) AS INTEGER)$]";
    if (text_equal(expr->text, "/") && type_is(expr->type, FLOATS))
        return "($1 / $z)";
    return type_is(expr->type, "numeric") ? numeric_template(e, expr) : "";
}
