#include "rewriter/enforce/write/through.h"

#include "rewriter/enforce/common/repeatable.h"
#include "rewriter/enforce/common/stop.h"
#include "rewriter/enforce/prepare/hide.h"
#include "rewriter/enforce/prepare/leakproof.h"
#include "rewriter/enforce/prepare/mask.h"
#include "rewriter/enforce/prepare/views.h"
#include "rewriter/enforce/write/redirect.h"
#include "rewriter/enforce/write/stored.h"
#include "rewriter/enforce/write/unfold.h"
#include "sql/bind/bind.h"
#include "sql/catalog/name.h"

// A write that named a view. Views over views are unfolded one at a time.
typedef struct ViewWrite {
    const Relation *view; // the one that the client named
    const char **names;   // for each column of the present target: its name in `view`, or NULL
    Expr *granted;        // the checks of privileges
    Vec conditions;       // of Expr: copies of the views' conditions
    bool as_client;       // the client's own privileges count for the present target
    bool check_option;
} ViewWrite;

// ---- Privileges

typedef struct Grants {
    Enforcer *e;
    const Query *write;
    bool *read; // for each column of the view
    Expr *granted;
} Grants;

// Demands the privilege on the column. With a NULL column, INSERT is needed on any one, and DELETE
// on the view.
static void demand(Grants *grants, const char *privilege, const Column *column) {
    Arena *arena = grants->e->arena;
    const Relation *view = grants->write->target->relation;
    Vec args = VEC_OF(arena, make_string(arena, name_display(arena, view->schema, view->name)));
    if (column)
        vec_push(arena, &args, make_string(arena, column->name));
    vec_push(arena, &args, make_string(arena, privilege));
    const char *function = column                                ? "has_column_privilege"
                           : grants->write->kind == QUERY_INSERT ? "has_any_column_privilege"
                                                                 : "has_table_privilege";
    grants->granted = make_and(arena, grants->granted, make_call(arena, function, args));
}

static void demand_action(Grants *grants, const Action *action) {
    static const char *const privileges[] = {"INSERT", "UPDATE", "DELETE"};
    VEC_EACH (const Column, column, grants->write->target->relation->columns)
        if (stored_assigns(action, column_at))
            demand(grants, privileges[action->kind], column);
    if (action->kind != ACTION_NOTHING && action->assignments.count == 0)
        demand(grants, privileges[action->kind], NULL);
}

static WalkStep note_read(Expr **place, void *data) {
    const Grants *grants = data;
    const Query *write = grants->write;
    const Expr *expr = *place;
    if (expr->kind == EXPR_COLUMN &&
        (expr->range == write->target ||
         (write->conflict && expr->range == write->conflict->excluded)))
        for (int i = 0; i < write->target->relation->columns.count; i++)
            grants->read[i] |= expr->index == i || expr->index == COLUMN_WHOLE_ROW;
    return WALK_INTO;
}

// A condition that fails unless the client may make this write to its target.
static Expr *check_of_grants(Enforcer *e, Query *write) {
    const Relation *view = write->target->relation;
    Grants grants = {e, write, ARENA_ARRAY(e->arena, bool, view->columns.count), NULL};
    demand_action(&grants, write->actions.items[0]);
    if (write->conflict)
        demand_action(&grants, &write->conflict->action);
    walk_query(&(Walker){.expr = note_read, .data = &grants}, write);
    VEC_EACH (const Column, column, view->columns)
        if (grants.read[column_at])
            demand(&grants, "SELECT", column);
    return stop_unless_granted(e, grants.granted, view);
}

// ---- Unfolding

static bool has_policies(Enforcer *e, const Relation *view) {
    return enforcer_is_sink(e, view) || policy_set_with_source(e->input->policies, view).count;
}

// Why the write cannot be unfolded, or NULL if it can.
static const char *obstacle(Enforcer *e, const Query *write, const Query *definition) {
    const Relation *view = write->target->relation;
    if (e->portable || write->kind > QUERY_DELETE)
        return "this kind of write cannot be followed through it";
    if (view->has_rules || view->has_instead_trigger)
        return "has a rule or an INSTEAD OF trigger";
    if (!unfold_is_possible(definition))
        return "is not automatically updatable";
    if (has_policies(e, view))
        return "has policies of its own";
    if (views_lies_over_row_security(e, view))
        return "over row-level security";
    // A rule's action does not take the barrier's condition for a part of WHERE.
    if (view->security_barrier && ((const Range *)definition->from.items[0])->relation->has_rules)
        return "is a security barrier over a rule";
    return NULL;
}

static ViewWrite *view_write_of(Enforcer *e, const Query *write) {
    ViewWrite *known = enforcer_map_get(&e->view_writes, write);
    if (known)
        return known;
    const Relation *view = write->target->relation;
    known = ARENA_NEW(e->arena, ViewWrite);
    *known = (ViewWrite){.view = view,
                         .names = ARENA_ARRAY(e->arena, const char *, view->columns.count),
                         .as_client = true};
    VEC_EACH (const Column, column, view->columns)
        known->names[column_at] = column->name;
    enforcer_map_put(e, &e->view_writes, write, known);
    return known;
}

// Notes what is lost when the write's present target is unfolded.
static void note_view(Enforcer *e, Query *write, const Query *definition) {
    ViewWrite *noted = view_write_of(e, write);
    const Relation *view = write->target->relation;
    const char **names =
        ARENA_ARRAY(e->arena, const char *, tree_column_count(definition->from.items[0]));
    for (int i = 0; i < view->columns.count; i++) {
        int column = unfold_column(definition, i);
        if (column >= 0 && !names[column])
            names[column] = noted->names[i];
    }
    noted->names = names;
    if (noted->as_client)
        noted->granted = make_and(e->arena, noted->granted, check_of_grants(e, write));
    noted->as_client = view->security_invoker;
    noted->check_option |= view->check_option && write->kind != QUERY_DELETE;
    if (definition->where)
        vec_push(e->arena, &noted->conditions, copy_expr(e->arena, definition->where));
    vec_push_unique(e->arena, &e->enforced->views, view);
}

// Unfolds the write's target if it is a view over a source or a sink, and returns whether it did.
static bool retarget(Enforcer *e, Query *write) {
    const Relation *view = write->target->relation, *base = views_governed_base(e, view);
    Query *definition =
        base && !enforcer_failed(e) ? bind_view(e->arena, e->input->catalog, view, e->error) : NULL;
    if (!definition)
        return false;
    const char *reason = obstacle(e, write, definition);
    if (reason)
        return error_refuse(e->error, "Write to the table itself.",
                            "view \"%s\" lies over \"%s\", and %s", view->name, base->name, reason);
    enforcer_refuse_cursor(e, write);
    note_view(e, write, definition);
    unfold_write(e, write, definition);
    return true;
}

// A new sink brings its policies' sources into play, and another write's view may lie over those.
void through_retarget(Enforcer *e, Query *statement) {
    Vec writes = enforcer_writes(e, statement);
    for (bool changed = true; changed;) {
        changed = false;
        VEC_EACH (Query, write, writes)
            changed |= retarget(e, write);
        enforcer_find_sinks(e, statement);
    }
}

// ---- After the verdict

bool through_applies(Enforcer *e, const Query *write) {
    return enforcer_map_get(&e->view_writes, write) != NULL;
}

bool through_needs_stage(Enforcer *e, const Query *write, const Key *key) {
    const ViewWrite *noted = enforcer_map_get(&e->view_writes, write);
    if (!noted || !noted->check_option || !key)
        return false;
    VEC_EACH (const Column, column, key->columns)
        if (!noted->names[vec_find(write->target->relation->columns, column)])
            return false;
    return true;
}

static WalkStep stop_at_governed(Range **place, void *e) {
    return (*place)->kind == RANGE_TABLE && views_is_governed(e, (*place)->relation) ? WALK_STOP
                                                                                     : WALK_INTO;
}

static bool is_column_of_view(const Expr *expr, const void *unused) {
    (void)unused;
    return expr->kind == EXPR_COLUMN && expr->range->relation &&
           expr->range->relation->kind == RELATION_VIEW;
}

// Whether the condition may read a masked column of a stored row, directly or through another view.
static bool may_read_masked(Enforcer *e, const Query *write, const Expr *condition) {
    return (write->kind != QUERY_INSERT || write->conflict) &&
           mask_policies(e, write->target).count &&
           (mask_is_read(e, condition) || walk_any(condition, is_column_of_view, NULL));
}

// Whether the backend may evaluate a view's condition by itself, where no policy reaches. An UPDATE
// evaluates it a second time, and on hidden rows too.
static bool may_leave_to_backend(Enforcer *e, const Query *write, Expr *condition) {
    if (walk_expr(&(Walker){.range = stop_at_governed, .data = e}, &condition) ||
        may_read_masked(e, write, condition))
        return false;
    return write->kind == QUERY_INSERT ||
           (repeatable_expr(e, condition) &&
            (!hide_applies(e, write->target->relation) || leakproof_condition(e, condition)));
}

void through_finish(Enforcer *e, Query *write) {
    const ViewWrite *noted = enforcer_map_get(&e->view_writes, write);
    if (!noted)
        return;
    Query *block = write->kind == QUERY_INSERT ? write->source : write;
    block->where = make_and(e->arena, block->where, noted->granted);
    if (!noted->check_option)
        return;
    VEC_EACH (Expr, condition, noted->conditions)
        if (!may_leave_to_backend(e, write, condition))
            error_refuse(e->error, "Write to the table itself.",
                         "the CHECK OPTION of view \"%s\" would evaluate its condition where no "
                         "policy is enforced",
                         noted->view->name);
    vec_push(e->arena, &e->enforced->redirects, redirect_new(e, write, noted->view, noted->names));
}
