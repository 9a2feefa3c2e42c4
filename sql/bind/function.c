// Binds a function in FROM, and works out which columns it yields.
#include "sql/bind/private.h"

#include "base/text.h"
#include "sql/tree/infer.h"

static bool is_builtin(const Expr *call, const char *names) {
    return call->kind == EXPR_CALL && text_among(call->text, names) &&
           (!call->schema || text_equal(call->schema, "pg_catalog"));
}

// unnest(a, b) is short for ROWS FROM (unnest(a), unnest(b)).
static Vec split_unnest(Arena *arena, Vec calls) {
    Vec split = {0};
    VEC_EACH (RangeCall, item, calls) {
        if (!is_builtin(item->call, "unnest") || item->call->args.count < 2) {
            vec_push(arena, &split, item);
            continue;
        }
        VEC_EACH (Expr, arg, item->call->args) {
            RangeCall *part = ARENA_NEW(arena, RangeCall);
            part->call = make_call(arena, "unnest", VEC_OF(arena, arg));
            vec_push(arena, &split, part);
        }
    }
    return split;
}

static void add_column(Arena *arena, Range *range, const char *name, const Type *type) {
    Column *column = ARENA_NEW(arena, Column);
    *column = (Column){.name = name, .type = type};
    vec_push(arena, &range->columns, column);
}

// The result's type, where it follows from the first argument.
static const Type *result_type(Arena *arena, const Expr *call) {
    bool from_hstore = call->kind == EXPR_CALL && text_equal(call->text, "populate_record");
    if (call->args.count &&
        (from_hstore || is_builtin(call, "json_populate_record json_populate_recordset "
                                         "jsonb_populate_record jsonb_populate_recordset")))
        return infer_type(arena, tree_arg(call, 0));
    return infer_type(arena, call);
}

// Adds the columns of one call to the range. A single scalar result is called `name`. If the
// columns cannot be known, the range is marked `open`.
static void add_columns_of(Scope *scope, Range *range, const RangeCall *item, const char *name) {
    Arena *arena = scope->binder->arena;
    const Expr *call = item->call;
    const Function *function = call->kind == EXPR_CALL ? call->function : NULL;
    const Type *type = result_type(arena, call);
    const Vec *columns = bind_composite_columns(scope->binder, type);
    bool unnest = is_builtin(call, "unnest") && call->args.count == 1;
    if (item->definitions.count)
        columns = &item->definitions;
    else if (function && function->columns.count && !function->columns_vary)
        columns = &function->columns;

    if (columns) {
        VEC_EACH (const Column, column, *columns)
            add_column(arena, range, column->name, column->type);
    } else if (unnest && type_is(infer_type(arena, tree_arg(call, 0)), "tsvector")) {
        add_column(arena, range, "lexeme", NULL);
        add_column(arena, range, "positions", NULL);
        add_column(arena, range, "weights", NULL);
    } else if (function && function->columns_vary && !unnest && !type_is(type, "text")) {
        range->open = true;
    } else {
        add_column(arena, range, name, type);
    }
}

void bind_function_range(Scope *scope, Range *range) {
    Arena *arena = scope->binder->arena;
    bool has_columns = range->columns.count > 0;
    range->calls = split_unnest(arena, range->calls);
    VEC_EACH (RangeCall, item, range->calls) {
        const char *name = bind_column_name(arena, item->call);
        range->name = range->name ? range->name : name;
        bind_expr(scope, &item->call);
        if (!has_columns && !scope_failed(scope))
            add_columns_of(scope, range, item,
                           range->alias && range->calls.count == 1 ? range->alias : name);
    }
    if (range->open) {
        range->columns = (Vec){0};
        VEC_EACH (const char, alias, range->aliases)
            add_column(arena, range, alias, NULL);
    } else if (range->ordinality) {
        add_column(arena, range, "ordinality", type_builtin(arena, "int8"));
    }
    for (int i = 0; i < range->aliases.count && i < range->columns.count; i++)
        ((Column *)range->columns.items[i])->name = range->aliases.items[i];
}
