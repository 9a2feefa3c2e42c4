// Adds the columns that mode() needs to the input of a grouped layer.
#include "sql/dialect/reshape/mode.h"

#include "base/text.h"
#include "sql/dialect/reshape/layers.h"
#include "sql/tree/make.h"

// Adds a column to `input` that has an aggregate of its column `value`, over the rows that agree in
// `keys`. Returns its index.
static int add_window(Translation *t, Range *input, const char *name, int value, Vec keys) {
    Arena *arena = t->arena;
    Range *rows = layers_nest(t, input->query);
    Expr *call = make_call(arena, name, VEC_OF(arena, make_column(arena, rows, value)));
    call->window = ARENA_NEW(arena, Window);
    VEC_EACH (const Expr, key, keys)
        vec_push(arena, &call->window->partition, make_column(arena, rows, key->index));
    return make_target(arena, input->query, call, NULL);
}

static void rewrite(Translation *t, Query *grouped, Expr *call) {
    Arena *arena = t->arena;
    Range *input = layers_below(grouped);
    Expr *value = tree_arg(call, 0);
    Vec with_value = vec_copy(arena, grouped->group);
    bool is_key = false;
    VEC_EACH (const Expr, key, grouped->group) {
        if (key->kind != EXPR_COLUMN)
            dialect_refuse(t, "mode() with grouping sets");
        is_key |= tree_equal(key, value);
    }
    if (!is_key)
        vec_push(arena, &with_value, value);
    if (error_is_set(t->error))
        return;
    int count = add_window(t, input, "count", value->index, with_value);
    int most = add_window(t, input, "max", count, grouped->group);
    Range *rows = layers_nest(t, input->query);
    Expr *is_commonest =
        make_op(arena, make_column(arena, rows, count), "=", make_column(arena, rows, most));
    Expr *candidate = make_case(arena, is_commonest, make_column(arena, rows, value->index), NULL);
    call->args.items[0] =
        make_column(arena, input, make_target(arena, input->query, candidate, NULL));
    call->text = "min";
    call->within_group = false;
}

void mode_to_windows(Translation *t, Query *grouped) {
    VEC_EACH (Target, target, grouped->targets)
        if (target->expr->within_group && text_equal(target->expr->text, "mode") &&
            !dialect_can(t->dialect, ABILITY_NATIVE))
            rewrite(t, grouped, target->expr);
}
