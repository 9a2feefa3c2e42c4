#include "sql/system/substitute.h"

#include "sql/system/functions/cast.h"
#include "sql/system/plan/plan.h"
#include "sql/tree/make.h"
#include "sql/tree/walk.h"

typedef struct Substitution {
    Translation *translation;
    Query *statement;
    Range *range;
    Vec used; // of Column
} Substitution;

// Notes a column of the range, and gives it its place among those that are used.
static WalkStep renumber(Expr **place, void *data) {
    Substitution *s = data;
    Expr *expr = *place;
    if (expr->kind != EXPR_COLUMN || expr->range != s->range)
        return WALK_INTO;
    if (expr->index < 0)
        return dialect_refuse(s->translation, "a whole row or a system column") ? WALK_INTO
                                                                                : WALK_STOP;
    expr->index =
        vec_push_unique(s->translation->arena, &s->used, tree_column(s->range, expr->index));
    expr->type = NULL;
    return WALK_INTO;
}

static Expr *constant_of(Context *context, Value value, const Type *own) {
    TypeId type = types_of(own);
    const char *name = type == TYPE_BOOL || types_rank(type) ? own->name
                       : type == TYPE_OID                    ? "int4"
                                                             : "text";
    Expr *text = value.form ? make_string(context->arena, cast_output(context, value, type))
                            : make_null(context->arena);
    return make_cast_builtin(context->arena, text, name);
}

// Returns the rows of the columns that are used, as VALUES. With no rows, it has one of NULLs.
static Query *values_of(const Substitution *s, bool *empty) {
    const Translation *t = s->translation;
    Context context = {t->arena, t->system, t->settings, .error = t->error};
    Range *table = make_table_range(t->arena, s->range->relation, NULL);
    Query *scan = make_select(t->arena, table), *values = make_query(t->arena, QUERY_VALUES);
    VEC_EACH (const Column, column, s->used) {
        int index = vec_find(table->relation->columns, column);
        make_target(t->arena, scan, make_column(t->arena, table, index), column->name);
        make_target(t->arena, values, NULL, column->name);
    }
    Plan *plan = plan_query(&context, scan, (Parameters){0});
    Vec rows = plan ? plan_rows(&context, plan) : (Vec){0};
    *empty = !rows.count;
    if (*empty)
        rows = VEC_OF(t->arena, ARENA_ARRAY(t->arena, Value, s->used.count));
    VEC_EACH (const Value, row, rows) {
        Vec items = {0};
        VEC_EACH (const Column, column, s->used)
            vec_push(t->arena, &items, constant_of(&context, row[column_at], column->type));
        vec_push(t->arena, &values->rows, make_expr(t->arena, EXPR_ROW, items));
    }
    return values;
}

static WalkStep replace(Range **place, void *data) {
    Substitution *s = data;
    Arena *arena = s->translation->arena;
    Range *range = s->range = *place;
    if (range->kind != RANGE_TABLE || !range->relation->builtin)
        return WALK_INTO;
    if (range->written)
        return dialect_refuse(s->translation, "writing to the catalog") ? WALK_INTO : WALK_STOP;
    bool empty = false;
    s->used = VEC_OF(arena, range->relation->columns.items[0]);
    if (walk_query(&(Walker){.expr = renumber, .data = s}, s->statement))
        return WALK_STOP;
    Range *values = make_query_range(arena, values_of(s, &empty), "v");
    range->query = make_select(arena, values);
    range->query->where = empty ? make_bool(arena, false) : NULL;
    VEC_EACH (const Column, column, s->used)
        make_target(arena, range->query, make_column(arena, values, column_at), column->name);
    range->kind = RANGE_QUERY;
    range->relation = NULL;
    range->aliases = (Vec){0};
    return error_is_set(s->translation->error) ? WALK_STOP : WALK_PAST;
}

bool substitute_catalog(Translation *translation, Query *query) {
    return !walk_query(
        &(Walker){.range = replace, .data = &(Substitution){translation, .statement = query}},
        query);
}
