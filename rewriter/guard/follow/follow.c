#include "rewriter/guard/follow/follow.h"

#include "rewriter/guard/follow/cascade.h"
#include "rewriter/guard/follow/closed.h"
#include "rewriter/guard/follow/code.h"
#include "rewriter/guard/follow/relation_name.h"
#include "rewriter/guard/follow/setting.h"
#include "rewriter/guard/follow/shared.h"
#include "rewriter/guard/inspect/inspect.h"
#include "rewriter/guard/inspect/state_names.h"
#include "rewriter/guard/resolve/doubt.h"

enum {
    MAX_ROUTE_DEPTH = 100 // of views and functions inside each other
};

static void follow(Follower *follower, const Route *route, const Reference *reference) {
    bool is_column =
        reference->kind == REFERENCE_ROW_FIELD && !route->inspection->has_scalar_ranges;
    if (!route->through && follower->lookup->facts->client_not_utf8 && !is_column &&
        !follower_has_ascii_name(reference))
        follower_refuse_encoding(follower, route, reference);
    if (!state_names_check(reference, follower->error))
        return;
    switch (reference->kind) {
    case REFERENCE_RELATION:
        relation_name_follow(follower, route, reference);
        if (reference->cascade)
            cascade_follow_former_names(follower, route, reference->name);
        break;
    case REFERENCE_CALL:
    case REFERENCE_FIELD:
    case REFERENCE_ROW_FIELD:
        code_follow_call(follower, route, reference);
        break;
    case REFERENCE_OPERATOR:
        code_follow_operator(follower, route, reference);
        break;
    case REFERENCE_TYPE:
    case REFERENCE_DEFINED_TYPE:
        code_follow_type_name(follower, route, reference);
        closed_check_type(follower, route, reference);
        if (reference->cascade)
            cascade_follow_type(follower, route, reference);
        break;
    case REFERENCE_SETTING:
        follower->out->sets = true;
        setting_check(follower->guard, reference->name, reference->value, &follower->out->effects,
                      follower->error);
        break;
    case REFERENCE_EXTENSION:
        code_follow_extension(follower, route, reference);
        break;
    case REFERENCE_DROPPED_SCHEMA:
        cascade_follow_schema(follower, route, reference->name);
        break;
    }
}

static void follow_all(Follower *follower, const Route *route) {
    VEC_EACH (const Reference, reference, route->inspection->references) {
        if (error_is_set(follower->error))
            return;
        if (route->through)
            doubt_note_reference(follower->lookup, reference);
        follow(follower, route, reference);
        if (!route->through && error_is_set(follower->error) && reference->position >= 0)
            follower->error->position = reference->position + 1;
    }
}

void follow_sql(Follower *follower, const Route *route, const char *sql) {
    Inspection inspection;
    Error *problem = ARENA_NEW(follower->arena, Error);
    if (route->depth > MAX_ROUTE_DEPTH) {
        follower_refuse(follower, route, "Query the tables themselves.",
                        "views and functions are nested more than %d deep", MAX_ROUTE_DEPTH);
    } else if (!sql) {
        follower->out->stale = true;
        error_refuse(follower->error, "Try again when the transaction that changes it has ended.",
                     "%s is locked, so pgweir cannot inspect it", route->through);
    } else if (!inspect_stored(follower->arena, sql,
                               catalog_server_version(follower->guard->catalog), &inspection,
                               problem)) {
        error_refuse(follower->error, "Send the SQL that it stands for.",
                     "pgweir cannot inspect %s", route->through);
        error_detail(follower->error, "%s", problem->message);
    } else {
        Route inner = *route;
        inner.inspection = &inspection;
        inspection.has_scalar_ranges |= route->has_parameters;
        if (inspection.writes)
            follower->out->side_effect = route->through;
        follow_all(follower, &inner);
    }
}

void follow_expression(Follower *follower, const Route *route, const char *sql) {
    if (sql)
        follow_sql(follower, route, arena_printf(follower->arena, "SELECT %s", sql));
}

bool follow_statement(Lookup *lookup, const Inspection *inspection, Findings *findings,
                      Error *error) {
    *findings = (Findings){0};
    if (lookup->guard->has_marked || lookup->guard->has_counted)
        findings->history =
            (StepHistory){.cursor_use = inspection->cursor_use, .cursor = inspection->cursor};
    Arena scratch = {0};
    Follower follower = {.arena = &scratch,
                         .guard = lookup->guard,
                         .lookup = lookup,
                         .out = findings,
                         .error = error,
                         .defines = inspection->change.effects & SESSION_DEFINES};
    Route route = {.inspection = inspection};
    doubt_note_statement(lookup, inspection);
    shared_check_statement(&follower, &route);
    follow_all(&follower, &route);
    if (inspection->is_query || inspection->stores || inspection->kind == STEP_EXECUTE)
        code_follow_implied(&follower, &route);
    if (findings->source || findings->sink)
        setting_check_earlier(lookup->guard, lookup->facts, error);
    // For CREATE VIEW, find out what a write through the new view would reach.
    if (inspection->updatable_view && !error_is_set(error)) {
        Follower *dry_run = follower_dry_run(&follower);
        route.written = "the view";
        follow_all(dry_run, &route);
        findings->writes_through = !follower_is_harmless(dry_run) || dry_run->out->side_effect;
    }
    findings->side_effect = arena_strdup(lookup->arena, findings->side_effect);
    arena_free(&scratch);
    return !error_is_set(error);
}
