#include "rewriter/enforce/write/unfold.h"

#include "rewriter/enforce/common/layer.h"
#include "rewriter/enforce/common/repeatable.h"
#include "rewriter/enforce/prepare/leakproof.h"
#include "rewriter/enforce/write/stored.h"

typedef struct Unfolding {
    Enforcer *e;
    Query *write;
    const Relation *view;
    const Query *definition;
    Range *base;     // the new target
    Range *excluded; // the new proposed row of an upsert
} Unfolding;

bool unfold_is_possible(const Query *definition) {
    if (definition->kind != QUERY_SELECT || definition->from.count != 1)
        return false;
    const Range *base = definition->from.items[0];
    return base->kind == RANGE_TABLE && !base->sample &&
           (base->relation->kind <= RELATION_VIEW || base->relation->kind == RELATION_FOREIGN) &&
           !definition->ctes.count && !definition->aggregated && !definition->distinct &&
           !layer_chooses_rows(definition) && !layer_has_window(definition) &&
           !layer_returns_sets(definition);
}

int unfold_column(const Query *definition, int column) {
    const Expr *expr = tree_target(definition, column)->expr;
    return expr->kind == EXPR_COLUMN && expr->index >= 0 ? expr->index : -1;
}

// ---- The view's defaults

// Gives each inserted row one more value, the column's default.
static void append_default(const Unfolding *unfolding, const Column *column) {
    Enforcer *e = unfolding->e;
    Query *write = unfolding->write,
          *rows = write->source ? write->source : make_select(e->arena, NULL);
    const Action *action = write->actions.items[0];
    if (rows->kind == QUERY_VALUES) {
        make_target(e->arena, rows, NULL, NULL);
        VEC_EACH (Expr, row, rows->rows)
            vec_push(e->arena, &row->args, stored_default(e, unfolding->view, column));
        return;
    }
    VEC_EACH (Target, target, rows->targets) {
        const Place *place = stored_place(action->assignments.items[target_at]);
        if (rows->kind == QUERY_SELECT && !place->path)
            target->expr =
                stored_typed(e, stored_column(unfolding->view, place->column), target->expr);
    }
    write->source = layer_wrap(e, rows, rows->targets.count);
    make_target(e->arena, write->source, stored_default(e, unfolding->view, column), NULL);
}

// A column for which the view has no default gets that of the underlying relation.
static void insert_defaults(const Unfolding *unfolding, Action *action) {
    Enforcer *e = unfolding->e;
    const Relation *view = unfolding->view;
    const Query *source = unfolding->write->source;
    Vec rows = source ? source->rows : (Vec){0};
    VEC_EACH (const Assignment, assignment, action->assignments) {
        const Column *column = stored_column(view, stored_place(assignment)->column);
        VEC_EACH (Expr, row, rows)
            if (column->default_sql && tree_arg(row, assignment_at)->kind == EXPR_DEFAULT)
                row->args.items[assignment_at] = stored_default(e, view, column);
    }
    VEC_EACH (const Column, column, view->columns) {
        if (!column->default_sql || stored_assigns(action, column_at))
            continue;
        append_default(unfolding, column);
        vec_push(e->arena, &action->assignments, stored_assignment(e, view, column_at, NULL));
    }
}

// In an update, PostgreSQL takes DEFAULT for NULL if the view has no default.
static void update_defaults(const Unfolding *unfolding, Action *action) {
    Enforcer *e = unfolding->e;
    VEC_EACH (Assignment, assignment, action->assignments) {
        const Column *column = stored_column(unfolding->view, stored_place(assignment)->column);
        if (assignment->value->kind == EXPR_DEFAULT)
            assignment->value = column->default_sql ? stored_default(e, unfolding->view, column)
                                                    : make_null(e->arena);
    }
}

// ---- Columns

// Makes the place one of the underlying relation, with PostgreSQL's errors. `seen` has the earlier
// place for each of that relation's columns.
static void move_place(const Unfolding *unfolding, Place *place, bool updates, const Place **seen) {
    Error *error = unfolding->e->error;
    int index = unfold_column(unfolding->definition, place->column);
    if (index < 0) {
        error_set(error, "0A000", "cannot %s column \"%s\" of view \"%s\"",
                  unfolding->write->kind == QUERY_UPDATE ? "update" : "insert into", place->name,
                  unfolding->view->name);
        return;
    }
    const Column *column = stored_column(unfolding->base->relation, index);
    if (seen[index] && !(seen[index]->path && place->path))
        error_set(error, SQLSTATE_SYNTAX, "multiple assignments to same column \"%s\"",
                  column->name);
    if (updates && (column->generated_sql || column->identity == 'a'))
        error_set(error, "428C9", "column \"%s\" can only be updated to DEFAULT", column->name);
    seen[index] = place;
    place->column = index;
    place->name = column->name;
}

static void move_action(const Unfolding *unfolding, Action *action) {
    const Place **seen =
        ARENA_ARRAY(unfolding->e->arena, const Place *, unfolding->base->relation->columns.count);
    if (action->kind == ACTION_INSERT)
        insert_defaults(unfolding, action);
    else
        update_defaults(unfolding, action);
    VEC_EACH (const Assignment, assignment, action->assignments)
        VEC_EACH (Place, place, assignment->places)
            move_place(unfolding, place, action->kind == ACTION_UPDATE, seen);
}

// What a column of the view, or its whole row, is for this row of the underlying relation.
static Expr *value_over(const Unfolding *unfolding, int index, Range *row) {
    Arena *arena = unfolding->e->arena;
    if (index >= 0) {
        Copier copier = {.arena = arena};
        copy_redirect(&copier, unfolding->base, row);
        return copy_expr_with(&copier, tree_target(unfolding->definition, index)->expr);
    }
    Vec fields = {0};
    for (int i = 0; i < unfolding->view->columns.count; i++)
        vec_push(arena, &fields, value_over(unfolding, i, row));
    return make_cast(arena, make_expr(arena, EXPR_ROW, fields),
                     tree_row_type(arena, unfolding->view));
}

static WalkStep read_base(Expr **place, void *data) {
    const Unfolding *unfolding = data;
    const Query *write = unfolding->write;
    const Expr *expr = *place;
    bool proposed = write->conflict && expr->range == write->conflict->excluded;
    if (expr->kind != EXPR_COLUMN || (expr->range != write->target && !proposed))
        return WALK_INTO;
    if (expr->index == COLUMN_SYSTEM)
        error_set(unfolding->e->error, "42703", "column \"%s\" does not exist", expr->text);
    *place = value_over(unfolding, expr->index, proposed ? unfolding->excluded : unfolding->base);
    return enforcer_failed(unfolding->e) ? WALK_STOP : WALK_PAST;
}

// ---- The view's condition

// Joins the condition of a security_barrier view and the client's. Those of the client's that could
// fail see only the view's rows:
//     p AND id = 1 AND CASE WHEN p THEN 1 / a > 0 ELSE false END
static Expr *behind_barrier(Enforcer *e, Expr *barrier, Expr *where) {
    Vec conjuncts = {0};
    Expr *plain = NULL, *risky = NULL;
    tree_conjuncts(e->arena, where, &conjuncts);
    VEC_EACH (Expr, conjunct, conjuncts) {
        Expr **group = leakproof_condition(e, conjunct) ? &plain : &risky;
        *group = make_and(e->arena, *group, conjunct);
    }
    if (!risky)
        return make_and(e->arena, barrier, plain);
    // The copy lets the backend use an index. A copy of a subquery would add witnesses.
    if (!walk_has_kind(barrier, EXPR_SUBQUERY) && repeatable_expr(e, barrier))
        plain = make_and(e->arena, copy_expr(e->arena, barrier), plain);
    Expr *shielded = make_case(e->arena, barrier, risky, make_bool(e->arena, false));
    shielded->ordered_and = true;
    return make_and(e->arena, plain, shielded);
}

void unfold_write(Enforcer *e, Query *write, Query *definition) {
    Range *base = definition->from.items[0];
    const Relation *view = write->target->relation;
    Unfolding unfolding = {e,          write, view,
                           definition, base,  make_range(e->arena, RANGE_ROW, "excluded")};
    unfolding.excluded->relation = base->relation;
    move_action(&unfolding, write->actions.items[0]);
    if (write->conflict)
        move_action(&unfolding, &write->conflict->action);
    walk_query(&(Walker){.expr = read_base, .data = &unfolding}, write);

    base->written = true;
    base->aliases = (Vec){0};
    base->alias = write->target->alias;
    base->position = write->target->position;
    write->target = base;
    if (write->conflict)
        write->conflict->excluded = unfolding.excluded;
    if (write->kind != QUERY_INSERT && definition->where)
        write->where = view->security_barrier ? behind_barrier(e, definition->where, write->where)
                                              : make_and(e->arena, definition->where, write->where);
}
