// Replaces the long keys of a window's ORDER BY by their rank.
#include "sql/dialect/reshape/peers.h"

#include "base/text.h"
#include "sql/dialect/reshape/layers.h"
#include "sql/dialect/typing/routines.h"
#include "sql/tree/copy.h"
#include "sql/tree/make.h"
#include "sql/tree/walk.h"

typedef struct Numbering {
    Translation *t;
    Range *rows;  // what the layer reads
    Range *below; // what `rows` reads, once it has become the layer that ranks; else NULL
} Numbering;

// The columns that reshaping adds have no type yet, so this looks at what they pass on.
static const Type *type_of(const Expr *key) {
    while (key && !key->type && key->kind == EXPR_COLUMN && tree_range_query(key->range)) {
        const Query *query = tree_range_query(key->range);
        while (query->kind == QUERY_SET)
            query = query->left;
        key = query->kind == QUERY_VALUES ? tree_arg(query->rows.items[0], key->index)
                                          : tree_target(query, key->index)->expr;
    }
    return key ? key->type : NULL;
}

static bool needs_numbers(const Expr *call) {
    const Window *window = call->window;
    if (text_among(call->text, "row_number rank dense_rank ntile lag lead") ||
        (text_equal(window->frame, "ROWS") && !text_among(call->text, "percent_rank cume_dist")))
        return false;
    VEC_EACH (Expr, sort, window->order) {
        const char *type = routines_type_name(type_of(tree_arg(sort, 0)));
        if (type && text_among(type, "text bytea"))
            return true;
    }
    return false;
}

static WalkStep number_window(Expr **place, void *data) {
    Numbering *numbering = data;
    Translation *t = numbering->t;
    Expr *call = *place;
    if (call->kind == EXPR_SUBQUERY)
        return WALK_PAST;
    if (!call->window || !needs_numbers(call))
        return WALK_INTO;
    Query *ranking = numbering->rows->query;
    if (!numbering->below)
        numbering->below = layers_nest(t, ranking);
    Copier copier = {.arena = t->arena};
    copy_redirect(&copier, numbering->rows, numbering->below);
    Vec order = {0};
    VEC_EACH (Expr, sort, call->window->order)
        vec_push(t->arena, &order, copy_expr_with(&copier, sort));
    int index = layers_number(t, ranking, (Vec){0}, order);
    tree_target(ranking, index)->expr->text = "dense_rank";
    call->window = arena_copy(t->arena, call->window, sizeof *call->window);
    call->window->order =
        VEC_OF(t->arena, make_sort(t->arena, make_column(t->arena, numbering->rows, index)));
    return WALK_PAST;
}

void peers_number(Translation *t, Query *layer) {
    Numbering numbering = {.t = t, .rows = layers_below(layer)};
    walk_query_exprs(&(Walker){.expr = number_window, .data = &numbering}, layer);
}
