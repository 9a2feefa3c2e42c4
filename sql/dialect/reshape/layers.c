// Builds and inspects the layers of a reshaped query, and copies them safely.
#include "sql/dialect/reshape/layers.h"

#include "base/text.h"
#include "sql/dialect/common/constant.h"
#include "sql/tree/copy.h"
#include "sql/tree/make.h"
#include "sql/tree/walk.h"

enum {
    MAX_TREE_BYTES = 256 << 20
};

Range *layers_below(const Query *layer) {
    return layer->from.items[0];
}

Vec layers_columns(Translation *t, Range *rows) {
    Vec columns = {0};
    for (int i = 0; i < tree_column_count(rows); i++)
        vec_push(t->arena, &columns, make_column(t->arena, rows, i));
    return columns;
}

static WalkStep change_owner(Expr **place, void *data) {
    Query **from_to = data;
    if ((*place)->owner == from_to[0])
        (*place)->owner = from_to[1];
    return WALK_INTO;
}

Range *layers_nest(Translation *t, Query *query) {
    Query *inner = arena_copy(t->arena, query, sizeof *query);
    *query = (Query){.kind = QUERY_SELECT, .ctes = inner->ctes, .recursive = inner->recursive};
    inner->ctes = (Vec){0};
    if (inner->aggregated)
        walk_query_exprs(&(Walker){.expr = change_owner, .data = (Query *[]){query, inner}}, inner);
    Range *rows = make_query_range(t->arena, inner, NULL);
    vec_push(t->arena, &query->from, rows);
    VEC_EACH (Target, target, inner->targets)
        make_target(t->arena, query, make_column(t->arena, rows, target_at), target->name);
    return rows;
}

Expr *layers_export(Translation *t, Range *rows, Expr *expr) {
    int index = -1;
    VEC_EACH (Target, target, rows->query->targets)
        if (index < 0 && tree_equal(target->expr, expr) && !walk_is_volatile(expr))
            index = target_at;
    if (index < 0)
        index = make_target(t->arena, rows->query, expr, NULL);
    Expr *column = make_column(t->arena, rows, index);
    column->type = expr->type;
    return column;
}

int layers_number(Translation *t, Query *layer, Vec partition, Vec order) {
    Expr *call = make_call(t->arena, "row_number", (Vec){0});
    call->window = ARENA_NEW(t->arena, Window);
    *call->window = (Window){.partition = partition, .order = order};
    return make_target(t->arena, layer, call, NULL);
}

typedef struct Wrapping {
    Translation *t;
    Vec leaves;
    Range *rows;
} Wrapping;

static WalkStep redirect_column(Expr **place, void *data) {
    Wrapping *wrapping = data;
    if ((*place)->kind == EXPR_COLUMN && vec_has(wrapping->leaves, (*place)->range))
        *place = layers_export(wrapping->t, wrapping->rows, *place);
    return WALK_INTO;
}

static WalkStep skip_wrapper(Range **place, void *data) {
    return *place == ((Wrapping *)data)->rows ? WALK_PAST : WALK_INTO;
}

void layers_wrap(Translation *t, Query *query, Range **place) {
    Query *inner = make_select(t->arena, *place);
    Wrapping wrapping = {t, {0}, make_query_range(t->arena, inner, NULL)};
    tree_leaves(t->arena, inner->from, &wrapping.leaves);
    *place = wrapping.rows;
    walk_query(&(Walker){redirect_column, skip_wrapper, NULL, &wrapping}, query);
}

// ---- Questions

typedef struct Uses {
    Arena *arena;
    Map ranges;
    Vec columns;
} Uses;

static WalkStep note_range(Range **place, void *data) {
    Uses *uses = data;
    *map_place(uses->arena, &uses->ranges, place, sizeof *place) = *place;
    return WALK_INTO;
}

static WalkStep note_column(Expr **place, void *data) {
    Uses *uses = data;
    if ((*place)->kind == EXPR_COLUMN)
        vec_push(uses->arena, &uses->columns, *place);
    return WALK_INTO;
}

Vec layers_outer_columns(Translation *t, Query *query) {
    Arena scratch = {0};
    Uses uses = {.arena = &scratch};
    walk_query(&(Walker){note_column, note_range, NULL, &uses}, query);
    Vec outer = {0};
    VEC_EACH (Expr, column, uses.columns)
        if (!map_get_bytes(&uses.ranges, &column->range, sizeof column->range))
            vec_push(t->arena, &outer, column);
    arena_free(&scratch);
    return outer;
}

bool layers_has_window(const Expr *expr) {
    VEC_EACH (const Expr, arg, expr->args)
        if (layers_has_window(arg))
            return true;
    return expr->window != NULL;
}

bool layers_is_window(const Query *query) {
    VEC_EACH (const Target, target, query->targets)
        if (target->expr && layers_has_window(target->expr))
            return true;
    return false;
}

bool layers_may_fail(const Expr *expr, const void *unused) {
    (void)unused;
    if (expr->kind == EXPR_SUBQUERY)
        return expr->sublink == SUBLINK_SCALAR;
    if (expr->kind == EXPR_CAST && !constant_is_literal(expr)) {
        const Type *from = tree_arg(expr, 0)->type;
        return !from || type_is(from, "text varchar");
    }
    return (expr->kind == EXPR_OP || expr->kind == EXPR_CALL) && expr->args.count == 2 &&
           text_among(expr->text, "/ % div mod") && !constant_is_literal(tree_arg(expr, 1));
}

// ---- Evaluating twice

static void break_ties(Translation *t, Vec *order, Range *rows) {
    Vec columns = layers_columns(t, rows);
    VEC_EACH (Expr, column, columns) {
        bool sorted = false;
        VEC_EACH (Expr, sort, *order)
            sorted |= tree_equal(tree_arg(sort, 0), column);
        if (!sorted)
            vec_push(t->arena, order, make_sort(t->arena, column));
    }
}

static WalkStep make_query_repeatable(Query *query, void *data) {
    if (query->limit || query->offset)
        break_ties(data, &query->order, layers_below(query));
    VEC_EACH (Target, target, query->targets) {
        Window *window = target->expr ? target->expr->window : NULL;
        if (window && (text_among(target->expr->text, "row_number ntile lag lead") ||
                       text_equal(window->frame, "ROWS")))
            break_ties(data, &window->order, layers_below(query));
    }
    return WALK_INTO;
}

static WalkStep refuse_volatile(Expr **place, void *data) {
    if (!(*place)->function || !(*place)->function->volatile_)
        return WALK_INTO;
    dialect_refuse(data, "%s() in a part of the query that is evaluated twice", (*place)->text);
    return WALK_STOP;
}

void layers_make_repeatable(Translation *t, Range **part) {
    if (t->arena->bytes > MAX_TREE_BYTES)
        dialect_refuse(t, "a query with this many uses of subqueries and CTEs");
    if (!error_is_set(t->error))
        walk_range(&(Walker){refuse_volatile, NULL, make_query_repeatable, t}, part);
}

Query *layers_copy(Translation *t, Query *query) {
    layers_make_repeatable(t, &(Range *){make_query_range(t->arena, query, NULL)});
    return error_is_set(t->error) ? make_select(t->arena, NULL) : copy_query(t->arena, query);
}
