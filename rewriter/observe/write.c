#include "rewriter/observe/write.h"

#include "base/text.h"
#include "rewriter/enforce/common/layer.h"
#include "rewriter/enforce/common/repeatable.h"
#include "rewriter/enforce/normalise/normalise.h"
#include "rewriter/enforce/normalise/pending.h"
#include "rewriter/enforce/normalise/sublink.h"
#include "rewriter/enforce/verdict/verdict.h"
#include "rewriter/enforce/write/stored.h"

#include <string.h>

typedef struct Write {
    Enforcer *e;
    Vec watched;
    Query *query;
    const Relation *relation;
    const Action *action;
    Range *stored;  // stands for the row as it is stored, while the target means the old one
    const Key *key; // by which the old row is found, or NULL
} Write;

static Expr *give_up(const Write *write) {
    error_refuse(write->e->error, "", "one execution cannot tell the verdict");
    return make_null(write->e->arena);
}

static Output output_of(const Write *write) {
    return (Output){.sink = write->relation, .write = enforcer_action_writes(write->action)};
}

static Subject subject_of(const Write *write, Flow *flow) {
    Output output = output_of(write);
    return (Subject){.flow = flow, .sink = output.sink, .write = output.write};
}

// ---- Row by row

static bool may_change(const Write *write, int index) {
    return write->query->kind == QUERY_UPDATE &&
           (index < 0 || stored_assigns(write->action, index) ||
            stored_column(write->relation, index)->generated_sql);
}

// A unique key that the write leaves as it is.
static const Key *lasting_key(const Write *write) {
    const Relation *relation = write->relation;
    if (relation->children.count && relation->kind != RELATION_PARTITIONED)
        return NULL;
    VEC_EACH (const Key, key, relation->keys) {
        bool lasts = true;
        VEC_EACH (const Column, column, key->columns)
            lasts &= column->not_null && !may_change(write, vec_find(relation->columns, column)) &&
                     text_equal(type_base(column->type)->schema, "pg_catalog");
        if (lasts)
            return key;
    }
    return NULL;
}

// The subquery reads only what the constraint does, and so counts as a part of it.
static Expr *old_value(const Write *write, Expr *column) {
    Arena *arena = write->e->arena;
    Range *old = make_table_range(arena, write->relation, NULL);
    Query *lookup = make_select(arena, old);
    old->in_constraint = true;
    column->range = old;
    make_target(arena, lookup, column, NULL);
    VEC_EACH (const Column, part, write->key->columns) {
        int index = vec_find(write->relation->columns, part);
        lookup->where = make_and(arena, lookup->where,
                                 make_op(arena, make_column(arena, old, index), "=",
                                         make_column(arena, write->query->target, index)));
    }
    lookup->limit = make_integer(arena, 1);
    Expr *value = make_subquery(arena, SUBLINK_SCALAR, lookup);
    value->from_policy = true;
    return value;
}

static WalkStep read_returned(Expr **place, void *data) {
    const Write *write = data;
    Expr *column = *place;
    if (column->kind != EXPR_COLUMN)
        return WALK_INTO;
    if (column->range == write->stored)
        column->range = write->query->target;
    else if (column->range == write->query->target && may_change(write, column->index))
        *place = write->key ? old_value(write, column) : NULL;
    return *place ? WALK_PAST : WALK_STOP;
}

// The ranges whose rows are the witnesses. An enforced write may read a stage, which has the old
// row already.
static Vec witnessing_ranges(const Write *write) {
    const Query *query = write->query;
    const Range *first = query->from.count ? query->from.items[0] : NULL;
    bool staged = first && first->position < 0 && text_equal(first->alias, "stage");
    Vec ranges = vec_copy(write->e->arena, query->from);
    if (query->kind != QUERY_INSERT && !staged)
        vec_insert(write->e->arena, &ranges, 0, query->target);
    return ranges;
}

static bool is_window(const Expr *expr, const void *unused) {
    (void)unused;
    return expr->over_output;
}

// A window cannot be DISTINCT, and in a subquery it would range over that subquery's rows.
static bool needs_own_block(const Expr *expr, const void *unused) {
    return (expr->over_output && expr->distinct) ||
           (expr->query && walk_query_any(expr->query, is_window, unused));
}

static bool has_awkward_cap(const Write *write) {
    VEC_EACH (const ActivePolicy, active, write->e->active)
        if (walk_any(active->policy->constraint, needs_own_block, NULL))
            return true;
    return false;
}

// Returns NULL if an old value cannot be found.
static Expr *of_each_row(Write *write) {
    Enforcer *e = write->e;
    Subject subject = subject_of(write, flow_from(e, witnessing_ranges(write)));
    write->stored = make_table_range(e->arena, write->relation, NULL);
    write->key = lasting_key(write);
    VEC_EACH (const Column, column, write->relation->columns) {
        vec_push(e->arena, &subject.names, column->name);
        vec_push(e->arena, &subject.values, make_column(e->arena, write->stored, column_at));
    }
    Expr *text = letters_text(e, write->watched, letters_conditions(e, write->watched, &subject));
    return walk_expr(&(Walker){.expr = read_returned, .data = write}, &text) ? NULL : text;
}

// ---- All rows at once

static Expr *of_all_rows(const Write *write, Query *rows, const Output *output) {
    Enforcer *e = write->e;
    Arena *arena = e->arena;
    if (enforcer_failed(e))
        return make_null(arena);
    Query *judged = letters_judge(e, write->watched, rows, output);
    Query *summary = layer_wrap(e, judged, 0);
    Vec conditions = {0};
    summary->aggregated = true;
    for (int i = judged->targets.count - write->watched.count; i < judged->targets.count; i++) {
        Expr *passes = make_is(arena, make_column(arena, layer_range(summary), i), "TRUE");
        vec_push(arena, &conditions,
                 make_is(arena, make_aggregate(arena, summary, "bool_and", passes), "NOT FALSE"));
    }
    make_target(arena, summary, letters_text(e, write->watched, conditions), NULL);
    Expr *text = make_subquery(arena, SUBLINK_SCALAR, summary);
    text->from_policy = true;
    return text;
}

static const bool *needed_columns(const Write *write) {
    return stored_needed(write->e, write->query, write->e->active, false);
}

// Finds the rows of an update or a delete a second time. Which of several FROM rows an update uses
// cannot be told that way.
static Expr *of_rows_found_again(const Write *write) {
    Enforcer *e = write->e;
    Subject row = {0};
    Query found = {.from = VEC_OF(e->arena, write->query->target), .where = write->query->where};
    if (write->query->from.count || (found.where && found.where->kind == EXPR_SYNTAX) ||
        !stored_row_inline(e, write->query, write->action, needed_columns(write), &row))
        return give_up(write);
    Output output = output_of(write);
    output.names = row.names;
    VEC_EACH (Expr, value, row.values)
        make_target(e->arena, &found, value, NULL);
    VEC_EACH (const Assignment, assignment, write->action->assignments) {
        if (!pending_within(e, assignment->value))
            continue;
        if (assignment->places.count > 1 || row.values.count)
            return give_up(write);
        make_target(e->arena, &found, assignment->value, NULL);
        vec_push(e->arena, &output.names, NULL);
    }
    if (!repeatable_query(e, &found))
        return give_up(write);
    Query *rows = copy_query(e->arena, &found);
    layer_range(rows)->written = false;
    e->in_update_where = output.write == SINK_UPDATE;
    sublink_condition(e, &(Site){.block = rows}, &rows->where);
    e->in_update_where = false;
    VEC_EACH (Target, target, rows->targets)
        sublink_value(e, &(Site){.block = rows}, &target->expr);
    return of_all_rows(write, rows, &output);
}

// Makes the source of an INSERT a query that can stand alone. Returns false if it cannot.
static bool detach_source(const Write *write, Query *source) {
    if (source->kind == QUERY_VALUES && source->rows.count == 1)
        normalise_single_row(source);
    if (source->kind == QUERY_VALUES || write->action->overriding)
        return false;
    VEC_EACH (const Assignment, assignment, write->action->assignments) {
        const Place *place = stored_place(assignment);
        Target *target = tree_target(source, assignment_at);
        if (place->path || (target->expr && target->expr->kind == EXPR_DEFAULT))
            return false;
        if (target->expr)
            target->expr =
                stored_typed(write->e, stored_column(write->relation, place->column), target->expr);
    }
    return !layer_has_grouping_sets(source);
}

static Query *shared_rows(const Write *write, Cte *cte) {
    Query *rows = layer_wrap(write->e, cte->query, write->action->assignments.count);
    *layer_range(rows) = *make_cte_range(write->e->arena, cte);
    return rows;
}

static Expr *of_inserted_rows(const Write *write) {
    Enforcer *e = write->e;
    Query *query = write->query;
    if (query->conflict || !detach_source(write, query->source))
        return give_up(write);
    Cte *cte = enforcer_add_cte(e, "rows", normalise_query(e, query->source), "MATERIALIZED");
    query->source = shared_rows(write, cte);

    Query *rows = shared_rows(write, cte);
    const bool *needed = needed_columns(write);
    int count = write->relation->columns.count, *given = ARENA_ARRAY(e->arena, int, count);
    memset(given, -1, sizeof(int) * (size_t)count);
    VEC_EACH (const Assignment, assignment, write->action->assignments)
        given[stored_place(assignment)->column] = assignment_at;
    VEC_EACH (const Column, column, write->relation->columns) {
        if (!needed[column_at] || given[column_at] >= 0 || column->generated_sql)
            continue;
        Expr *value = stored_default(e, write->relation, column);
        if (!repeatable_expr(e, value))
            return give_up(write);
        given[column_at] = make_target(e->arena, rows, value, NULL);
    }
    Output output = output_of(write);
    rows = stored_add_columns(e, rows, write->relation, needed, given,
                              ARENA_ARRAY(e->arena, int, count), &output);
    return of_all_rows(write, rows, &output);
}

// ---- The statement

static bool is_plain(const Write *write) {
    const Query *query = write->query;
    VEC_EACH (const Target, target, query->targets)
        if (pending_within(write->e, target->expr))
            return false;
    return query->kind <= QUERY_DELETE && !write->relation->has_rules &&
           !(query->conflict && query->conflict->action.kind == ACTION_UPDATE);
}

static Expr *verdicts_of(Write *write) {
    Enforcer *e = write->e;
    Query *query = write->query;
    if (!is_plain(write))
        return give_up(write);
    bool needs_block = has_awkward_cap(write);
    if (query->kind == QUERY_INSERT &&
        (needs_block ||
         (query->source && enforcer_needs_witnesses(e, query->source) && e->sources.count)))
        return query->source ? of_inserted_rows(write) : give_up(write);
    for (int i = 0; i < query->from.count; i++)
        sublink_from_item(e, query, (Range **)&query->from.items[i]);
    bool has_subquery = query->kind != QUERY_INSERT &&
                        walk_query_exprs(&(Walker){.expr = pending_stop_walk, .data = e}, query);
    Expr *text = has_subquery || needs_block ? NULL : of_each_row(write);
    return text ? text : of_rows_found_again(write);
}

// WITH written AS (UPDATE ... RETURNING <the list>, <the columns in use>)
// SELECT <the list's columns>, <the verdicts> FROM written
static Query *select_from_written(Enforcer *e, Query *write, Expr **text) {
    static const char *const tags[] = {
        [QUERY_INSERT] = "INSERT 0", [QUERY_UPDATE] = "UPDATE", [QUERY_DELETE] = "DELETE"};
    Query *select = layer_wrap(e, write, write->targets.count);
    Vec visible = vec_copy(e->arena, write->from);
    vec_push(e->arena, &visible, write->target);
    make_target(e->arena, write, make_bool(e->arena, true), NULL);
    *layer_range(select) = *make_cte_range(e->arena, enforcer_add_cte(e, "written", write, NULL));
    Rewiring rewiring = layer_rewiring(e, visible, write, layer_range(select));
    walk_expr(&(Walker){.expr = layer_rewire, .data = &rewiring}, text);
    e->enforced->tag = tags[write->kind];
    return select;
}

Query *write_add_verdicts(Enforcer *e, Vec watched, Query *write) {
    Write state = {e, watched, write, write->target->relation, write->actions.items[0], NULL, NULL};
    Expr *text = verdicts_of(&state);
    Query list = {0};
    make_target(e->arena, &list, text, NULL);
    if (!enforcer_failed(e) && layer_has_window(&list))
        write = select_from_written(e, write, &text);
    make_target(e->arena, write, text, OBSERVATION_COLUMN);
    return write;
}
