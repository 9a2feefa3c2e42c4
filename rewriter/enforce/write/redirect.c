#include "rewriter/enforce/write/redirect.h"

struct Redirect {
    Query *write;
    Relation renamed; // the table, under the names that it has in the view
    Vec places;       // of Place: those that the write assigns
};

static bool is_lacking(const Expr *expr, const void *data) {
    const Redirect *redirect = data;
    const Query *write = redirect->write;
    if (expr->kind != EXPR_COLUMN ||
        (expr->range != write->target &&
         !(write->conflict && expr->range == write->conflict->excluded)))
        return false;
    return expr->index < 0 || !((const Column *)redirect->renamed.columns.items[expr->index])->name;
}

static void add_places(Arena *arena, Redirect *redirect, const Action *action) {
    VEC_EACH (const Assignment, assignment, action->assignments)
        vec_extend(arena, &redirect->places, assignment->places);
}

const Redirect *redirect_new(Enforcer *e, Query *write, const Relation *view, const char **names) {
    const Relation *table = write->target->relation;
    Redirect *redirect = ARENA_NEW(e->arena, Redirect);
    *redirect =
        (Redirect){write, {.schema = view->schema, .name = view->name, .kind = view->kind}, {0}};
    VEC_EACH (const Column, column, table->columns) {
        Column *renamed = arena_copy(e->arena, column, sizeof *column);
        renamed->name = names[column_at];
        vec_push(e->arena, &redirect->renamed.columns, renamed);
    }
    add_places(e->arena, redirect, write->actions.items[0]);
    if (write->conflict)
        add_places(e->arena, redirect, &write->conflict->action);
    bool lacks = walk_query_any(write, is_lacking, redirect);
    VEC_EACH (const Place, place, redirect->places)
        lacks |= !names[place->column];
    if (lacks)
        error_refuse(e->error, "Write to the table itself.",
                     "view \"%s\" has a CHECK OPTION, and lacks a column of \"%s\" that is needed "
                     "to judge this write",
                     view->name, table->name);
    return redirect;
}

void redirect_apply(const Redirect *redirect) {
    Query *write = redirect->write;
    write->target->relation = &redirect->renamed;
    write->target->only = false;
    if (write->conflict)
        write->conflict->excluded->relation = &redirect->renamed;
    VEC_EACH (Place, place, redirect->places)
        place->name = tree_column_name(write->target, place->column);
}
