// Binds INSERT, UPDATE, DELETE, MERGE and COPY FROM, and checks the columns that they assign.
#include "sql/bind/private.h"

static void bind_place(Scope *scope, Place *place, int index) {
    const Relation *relation = scope->query->target->relation;
    if (!place->name && index >= relation->columns.count) {
        BIND_FAIL(scope, -1, SQLSTATE_SYNTAX, "INSERT has more expressions than target columns");
        return;
    }
    if (!place->name)
        place->name = ((const Column *)relation->columns.items[index])->name;
    place->column = tree_find_column(relation, place->name);
    if (place->column < 0) {
        scope->binder->stale = true;
        BIND_FAIL(scope, place->position, "42703",
                  "column \"%s\" of relation \"%s\" does not exist", place->name, relation->name);
    }
    // In a path such as a[i].f, only the subscripts hold names that need binding.
    for (Expr *step = place->path; step && step->args.count; step = tree_arg(step, 0))
        bind_exprs(scope, (Vec){step->args.items + 1, step->args.count - 1, 0});
}

static void check_repeats(Scope *scope, const Action *action) {
    const Relation *relation = scope->query->target->relation;
    const Place **seen = ARENA_ARRAY(scope->binder->arena, const Place *, relation->columns.count);
    VEC_EACH (const Assignment, assignment, action->assignments) {
        VEC_EACH (const Place, place, assignment->places) {
            const Place *earlier = seen[place->column];
            seen[place->column] = place;
            if (!earlier || (earlier->path && place->path))
                continue;
            if (action->kind == ACTION_INSERT)
                BIND_FAIL(scope, place->position, "42701", "column \"%s\" specified more than once",
                          place->name);
            else
                BIND_FAIL(scope, -1, SQLSTATE_SYNTAX, "multiple assignments to same column \"%s\"",
                          place->name);
        }
    }
}

// Rejects a value for a generated or identity column, as PostgreSQL does. The backend cannot be
// left to do it, because a rewrite may replace the assignments.
static void check_computed(Scope *scope, const Action *action) {
    const Relation *relation = scope->query->target->relation;
    bool updates = action->kind == ACTION_UPDATE;
    VEC_EACH (const Assignment, assignment, action->assignments) {
        VEC_EACH (const Place, place, assignment->places) {
            const Column *column = relation->columns.items[place->column];
            bool computed = column->generated_sql ||
                            (column->identity == 'a' && (updates || !action->overriding));
            if (!computed || !assignment->value || assignment->value->kind == EXPR_DEFAULT)
                continue;
            if (updates)
                BIND_FAIL(scope, -1, "428C9", "column \"%s\" can only be updated to DEFAULT",
                          place->name);
            else
                BIND_FAIL(scope, -1, "428C9",
                          "cannot insert a non-DEFAULT value into column \"%s\"", place->name);
        }
    }
}

// Turns SET (a, b) = ROW(x, y) into SET a = x, b = y. The parser cannot, because the number of
// values in ROW(t.*) is known only once it is bound.
static void split_rows(Scope *scope, Action *action) {
    Arena *arena = scope->binder->arena;
    Vec assignments = {0};
    VEC_EACH (Assignment, assignment, action->assignments) {
        const Expr *row = assignment->value;
        if (!row || row->kind != EXPR_ROW || !row->is_row) {
            vec_push(arena, &assignments, assignment);
        } else if (row->args.count != assignment->places.count) {
            BIND_FAIL(scope, row->position, SQLSTATE_SYNTAX,
                      "number of columns does not match number of values");
        } else {
            VEC_EACH (Place, place, assignment->places) {
                Assignment one = {VEC_OF(arena, place), tree_arg(row, place_at)};
                vec_push(arena, &assignments, arena_copy(arena, &one, sizeof one));
            }
        }
    }
    action->assignments = assignments;
}

static void bind_action(Scope *scope, Action *action) {
    VEC_EACH (Assignment, assignment, action->assignments) {
        bind_expr(scope, &assignment->value);
        VEC_EACH (Place, place, assignment->places)
            bind_place(scope, place, assignment_at);
    }
    bind_expr(scope, &action->condition);
    if (scope_failed(scope))
        return;
    split_rows(scope, action);
    check_repeats(scope, action);
    check_computed(scope, action);
}

static void add_implied_column(Arena *arena, Action *action, const char *name) {
    Assignment *assignment = ARENA_NEW(arena, Assignment);
    Place *place = ARENA_NEW(arena, Place);
    *place = (Place){.name = name, .position = -1};
    assignment->places = VEC_OF(arena, place);
    vec_push(arena, &action->assignments, assignment);
}

static void bind_source(Scope *scope, Query *query, Action *action) {
    bind_subquery(scope->binder, scope, query->source, NULL);
    int count = query->source->targets.count, listed = action->assignments.count;
    for (int i = 0; !listed && i < count; i++)
        add_implied_column(scope->binder->arena, action, NULL);
    if (listed && listed != count)
        BIND_FAIL(scope, -1, SQLSTATE_SYNTAX, "INSERT has more %s",
                  count > listed ? "expressions than target columns"
                                 : "target columns than expressions");
}

static void bind_conflict(Scope *scope, Conflict *conflict) {
    bind_exprs(scope, conflict->keys);
    bind_expr(scope, &conflict->where);
    conflict->excluded = make_range(scope->binder->arena, RANGE_ROW, "excluded");
    conflict->excluded->relation = scope->query->target->relation;
    Item *excluded = scope_add_range(scope, conflict->excluded);
    bind_action(scope, &conflict->action);
    excluded->hidden = true;
}

// Binds MERGE. Each WHEN sees only the sides that exist for its rows: NOT MATCHED cannot use the
// target. The source is added first, because `*` lists its columns first.
static void bind_merge(Scope *scope, Query *query) {
    bind_from(scope, query->from);
    Vec source = vec_copy(scope->binder->arena, scope->items);
    Item *target = scope_add_range(scope, query->target);
    scope_check_names(scope);
    bind_expr(scope, &query->where);
    VEC_EACH (Action, action, query->actions) {
        target->hidden = action->match == MATCH_NOT_BY_TARGET;
        scope->first = action->match == MATCH_NOT_BY_SOURCE && source.count ? target->serial : 0;
        bind_action(scope, action);
    }
    target->hidden = false;
    scope->first = 0;
}

static void bind_single_action(Scope *scope, Query *query) {
    Action *action = query->actions.items[0];
    if (query->source)
        bind_source(scope, query, action);
    if (query->kind == QUERY_COPY_IN && action->assignments.count == 0) {
        VEC_EACH (const Column, column, query->target->relation->columns)
            if (!column->generated_sql)
                add_implied_column(scope->binder->arena, action, column->name);
    }
    Item *target = scope_add_range(scope, query->target);
    target->hidden = true;
    bind_from(scope, query->from);
    target->hidden = false;
    scope_check_names(scope);
    bind_expr(scope, &query->where);
    bind_action(scope, action);
    if (query->conflict)
        bind_conflict(scope, query->conflict);
}

void bind_write(Scope *scope, Query *query) {
    query->target->written = true;
    bind_relation(scope, query->target);
    if (scope_failed(scope))
        return;
    if (query->kind == QUERY_MERGE)
        bind_merge(scope, query);
    else
        bind_single_action(scope, query);
    scope->in_returning = true;
    bind_targets(scope, &query->targets);
    if (query->aggregated)
        BIND_FAIL(scope, -1, "42803",
                  "aggregate functions are not allowed in a write's own clauses");
}
