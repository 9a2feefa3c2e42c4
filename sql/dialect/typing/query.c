// Types the clauses of queries and writes, and makes the branches of a UNION or the rows of VALUES
// agree on their types.
#include "sql/dialect/typing/typing.h"

#include "base/text.h"
#include "sql/dialect/typing/routines.h"
#include "sql/tree/make.h"

static void type_body(Translation *t, Query *query);

// Appends the places of the expressions that yield a column: one for each branch and row.
static void column_places(Arena *arena, Query *query, int index, Vec *places) {
    if (query->kind == QUERY_SET) {
        column_places(arena, query->left, index, places);
        column_places(arena, query->right, index, places);
    } else if (query->kind == QUERY_VALUES) {
        VEC_EACH (Expr, row, query->rows)
            vec_push(arena, places, &row->args.items[index]);
    } else {
        vec_push(arena, places, &tree_target(query, index)->expr);
    }
}

const Type *typing_target_type(const Query *query, int index) {
    while (query->kind == QUERY_SET)
        query = query->left;
    if (query->kind == QUERY_VALUES)
        return tree_arg(query->rows.items[0], index)->type;
    return tree_target(query, index)->expr->type;
}

static void unify_columns(Translation *t, Query *query) {
    for (int i = 0; i < query->targets.count && !error_is_set(t->error); i++) {
        Vec places = {0};
        column_places(t->arena, query, i, &places);
        typing_unify(t, places, query->kind == QUERY_SET ? "UNION" : "VALUES");
    }
}

static void type_as(Translation *t, Expr **place, const char *type, const char *context) {
    typing_expr(t, place);
    if (*place && !error_is_set(t->error))
        typing_coerce(t, place, type_builtin(t->arena, type), context);
}

static void type_function_range(Translation *t, Range *range) {
    RangeCall *first = range->calls.items[0];
    if (range->calls.count > 1 || range->ordinality || first->definitions.count)
        dialect_refuse(t, "ROWS FROM, WITH ORDINALITY or a column definition list");
    typing_expr(t, &first->call);
}

static void type_range(Translation *t, Range *range) {
    if (range->sample)
        dialect_refuse(t, "TABLESAMPLE");
    if (range->kind == RANGE_QUERY) {
        typing_query(t, range->query);
    } else if (range->kind == RANGE_FUNCTION) {
        type_function_range(t, range);
    } else if (range->kind == RANGE_JOIN) {
        type_range(t, range->left);
        type_range(t, range->right);
        type_as(t, &range->on, "bool", "JOIN/ON");
    }
}

// ---- Writes

// Converts a value that is stored in a column. A string is not cast to the column's length, since a
// cast would silently shorten it. The engine rejects one that is too long.
static void assign(Translation *t, Expr **place, const Column *column) {
    if ((*place)->kind == EXPR_DEFAULT || error_is_set(t->error))
        return;
    const char *from = routines_type_name((*place)->type), *to = routines_type_name(column->type);
    if (!from || text_equal(from, to))
        typing_coerce(t, place, type_without_modifiers(t->arena, column->type), "");
    else if (text_equal(to, "text"))
        *place = make_cast_builtin(t->arena, *place, "text");
    else if (routines_is_implicit(from, to) || routines_is_implicit(to, from))
        *place = make_cast(t->arena, *place, column->type);
    else
        error_set(t->error, "42804", "column \"%s\" is of type %s but expression is of type %s",
                  column->name, to, from);
}

static const Column *column_of(Translation *t, const Query *write, const Assignment *assignment) {
    const Place *place = assignment->places.items[0];
    if (assignment->places.count > 1 || place->path)
        dialect_refuse(t, "assignment to several columns at once, or to part of one");
    return tree_column(write->target, place->column);
}

static void type_action(Translation *t, Query *write, Action *action) {
    if (action->overriding)
        dialect_refuse(t, "OVERRIDING");
    type_as(t, &action->condition, "bool", "WHEN");
    VEC_EACH (Assignment, assignment, action->assignments) {
        const Column *column = column_of(t, write, assignment);
        Vec places = {0};
        if (assignment->value) {
            typing_expr(t, &assignment->value);
            vec_push(t->arena, &places, &assignment->value);
        } else if (write->source && assignment_at < write->source->targets.count) {
            column_places(t->arena, write->source, assignment_at, &places);
        }
        VEC_EACH (Expr *, place, places)
            assign(t, place, column);
    }
}

static void type_write(Translation *t, Query *write) {
    const Dialect *dialect = t->dialect;
    if (!dialect_can(dialect, ABILITY_WRITES))
        dialect_refuse(t, "writing");
    else if (write->kind == QUERY_COPY_IN)
        dialect_refuse(t, "COPY FROM");
    else if (write->targets.count && !dialect_can(dialect, ABILITY_RETURNING))
        dialect_refuse(t, "RETURNING");
    else if ((write->conflict || write->kind == QUERY_MERGE) &&
             !dialect_can(dialect, ABILITY_UPSERT))
        dialect_refuse(t, "%s", write->conflict ? "ON CONFLICT" : "MERGE");
    if (write->source && write->source->kind == QUERY_SET)
        typing_query(t, write->source);
    else if (write->source)
        type_body(t, write->source);
    VEC_EACH (Action, action, write->actions)
        type_action(t, write, action);
    if (!write->conflict)
        return;
    if (write->conflict->constraint || write->conflict->where)
        dialect_refuse(t, "ON CONFLICT with a constraint's name or a partial index");
    typing_keys(t, write->conflict->keys);
    type_action(t, write, &write->conflict->action);
}

// ---- Queries

// Types a CTE. The recursive term reads the columns of the first term, so that is typed first.
static void type_cte(Translation *t, Cte *cte) {
    if (cte->search)
        dialect_refuse(t, "SEARCH or CYCLE");
    if (cte->recursive && cte->query->kind == QUERY_SET) {
        VEC_EACH (Cte, inner, cte->query->ctes)
            type_cte(t, inner);
        typing_query(t, cte->query->left);
    }
    typing_query(t, cte->query);
}

// Types a query's clauses. An untyped constant in its output stays untyped, so that an enclosing
// UNION or INSERT can decide its type.
static void type_body(Translation *t, Query *query) {
    if (error_is_set(t->error))
        return;
    if (query->locks.count)
        dialect_refuse(t, "FOR UPDATE or FOR SHARE");
    if (query->group_distinct)
        dialect_refuse(t, "GROUP BY DISTINCT");
    VEC_EACH (Cte, cte, query->ctes)
        type_cte(t, cte);
    VEC_EACH (Range, range, query->from)
        type_range(t, range);
    if (query->kind == QUERY_SET) {
        type_body(t, query->left);
        type_body(t, query->right);
    }
    VEC_EACH (Expr, row, query->rows)
        for (int i = 0; i < row->args.count; i++)
            typing_expr(t, (Expr **)&row->args.items[i]);
    type_as(t, &query->where, "bool", "WHERE");
    type_as(t, &query->having, "bool", "HAVING");
    VEC_EACH (Target, target, query->targets)
        typing_expr(t, &target->expr);
    typing_keys(t, query->group);
    typing_keys(t, query->distinct_on);
    typing_keys(t, query->order);
    type_as(t, &query->limit, "int8", "LIMIT");
    type_as(t, &query->offset, "int8", "OFFSET");
    if (tree_is_write(query))
        type_write(t, query);
}

void typing_query(Translation *t, Query *query) {
    type_body(t, query);
    unify_columns(t, query);
}
