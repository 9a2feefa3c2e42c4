#include "rewriter/guard/follow/follower.h"

#include "base/text.h"
#include "rewriter/guard/follow/setting.h"
#include "sql/catalog/name.h"

#include <string.h>

enum {
    MAX_ROUTE_DEPTH = 100 // of views and functions inside each other
};

typedef struct Visit {
    const void *object;
    intptr_t purpose;
} Visit;

bool reach_first(Reach *reach, const void *object, int purpose) {
    Visit visit = {object, purpose};
    void **place = map_place(reach->arena, &reach->seen, &visit, sizeof visit);
    bool first = !*place;
    *place = reach;
    return first;
}

bool reach_has_seen(const Reach *reach, const void *object, int purpose) {
    Visit visit = {object, purpose};
    return map_get_bytes(&reach->seen, &visit, sizeof visit);
}

Reach *reach_trial(const Reach *reach) {
    Reach *trial = ARENA_NEW(reach->arena, Reach);
    *trial = (Reach){
        .arena = reach->arena,
        .rewriter = reach->rewriter,
        .lookup = reach->lookup,
        .out = ARENA_NEW(reach->arena, Reached),
        .error = ARENA_NEW(reach->arena, Error),
    };
    return trial;
}

bool reach_is_harmless(const Reach *trial) {
    return !error_is_set(trial->error) && !trial->out->source && !trial->out->sink;
}

void reach_pin(Reach *reach, const Mention *mention, const char *schema) {
    Pin pin = {.mention = mention, .schema = schema};
    Arena *lasting = reach->lookup->arena;
    vec_push(lasting, &reach->out->pins, arena_copy(lasting, &pin, sizeof pin));
}

Route reach_into(Reach *reach, const Route *route, const char *noun, const char *schema,
                 const char *name) {
    const char *object =
        arena_printf(reach->arena, "%s %s", noun, name_display(reach->arena, schema, name));
    return (Route){.through = object,
                   .hidden_in = object,
                   .bare_schema = "pg_catalog",
                   .depth = route->depth + 1};
}

void reach_refuse(Reach *reach, const Route *route, const char *hint, const char *format, ...) {
    va_list args;
    va_start(args, format);
    error_refuse(reach->error, hint, "%s", arena_vprintf(reach->arena, format, args));
    va_end(args);
    if (route->through)
        error_detail(reach->error, "The statement reaches it through %s.", route->through);
}

static void refuse_encoding(Reach *reach, const Route *route, const Mention *mention) {
    reach_refuse(reach, route, "Use UTF8 as the client's encoding, and the name as it is stored.",
                 "the name %s is not ASCII, and cannot be matched in this session's encoding",
                 name_display(reach->arena, mention->schema, mention->name));
}

static bool has_ascii_name(const Mention *mention) {
    return text_is_ascii(mention->name, strlen(mention->name)) &&
           (!mention->schema || text_is_ascii(mention->schema, strlen(mention->schema)));
}

void reach_unknown(Reach *reach, const Route *route, const Mention *mention) {
    if (route->through || lookup_is_own(reach->lookup, mention->name))
        return;
    reach->out->stale = true;
    // In another encoding, the backend folds and cuts such a name in its own way.
    if (reach->lookup->facts->server_not_utf8 && !has_ascii_name(mention))
        refuse_encoding(reach, route, mention);
}

static void follow(Reach *reach, const Route *route, const Mention *mention) {
    bool is_column = mention->kind == MENTION_ROW_FIELD && !route->screened->has_scalars;
    if (!route->through && reach->lookup->facts->client_not_utf8 && !is_column &&
        !has_ascii_name(mention))
        refuse_encoding(reach, route, mention);
    switch (mention->kind) {
    case MENTION_RELATION:
        reach_relation_mention(reach, route, mention);
        break;
    case MENTION_CALL:
    case MENTION_FIELD:
    case MENTION_ROW_FIELD:
        reach_call(reach, route, mention);
        break;
    case MENTION_OPERATOR:
        reach_operator(reach, route, mention);
        break;
    case MENTION_TYPE:
    case MENTION_DEFINED_TYPE:
        reach_type_mention(reach, route, mention);
        break;
    case MENTION_SETTING:
        reach->out->sets = true;
        setting_check(reach->rewriter, mention->name, mention->value, &reach->out->effects,
                      reach->error);
        break;
    case MENTION_DROPPED_SCHEMA:
        reach_dropped_schema(reach, route, mention->name);
        break;
    }
}

static void follow_all(Reach *reach, const Route *route) {
    VEC_EACH (const Mention, mention, route->screened->mentions) {
        if (error_is_set(reach->error))
            return;
        follow(reach, route, mention);
        if (!route->through && error_is_set(reach->error) && mention->position >= 0)
            reach->error->position = mention->position + 1;
    }
}

void reach_sql(Reach *reach, const Route *route, const char *sql) {
    Screened screened;
    Error *problem = ARENA_NEW(reach->arena, Error);
    if (route->depth > MAX_ROUTE_DEPTH) {
        reach_refuse(reach, route, "Query the tables themselves.",
                     "views and functions are nested more than %d deep", MAX_ROUTE_DEPTH);
    } else if (!sql) {
        reach->out->stale = true;
        error_refuse(reach->error, "Try again when the transaction that changes it has ended.",
                     "%s is locked, so pgweir cannot inspect it", route->through);
    } else if (!screen_stored(reach->arena, sql, &screened, problem)) {
        error_refuse(reach->error, "Send the SQL that it stands for.", "pgweir cannot inspect %s",
                     route->through);
        error_detail(reach->error, "%s", problem->message);
    } else {
        Route inner = *route;
        inner.screened = &screened;
        screened.has_scalars |= route->has_parameters;
        if (screened.writes)
            reach->out->side_effect = route->through;
        follow_all(reach, &inner);
    }
}

void reach_expression(Reach *reach, const Route *route, const char *sql) {
    if (sql)
        reach_sql(reach, route, arena_printf(reach->arena, "SELECT %s", sql));
}

bool reach_statement(Lookup *lookup, const Screened *screened, Reached *reached, Error *error) {
    *reached = (Reached){0};
    Arena scratch = {0};
    Reach reach = {.arena = &scratch,
                   .rewriter = lookup->rewriter,
                   .lookup = lookup,
                   .out = reached,
                   .error = error,
                   .defines = screened->step.change.effects & SESSION_DEFINES};
    Route route = {.screened = screened};
    follow_all(&reach, &route);
    if (screened->is_query || screened->stores || screened->step.kind == STEP_EXECUTE)
        reach_by_types(&reach, &route);
    if (screened->updatable_view && !error_is_set(error)) {
        Reach *trial = reach_trial(&reach);
        route.written = "the view";
        follow_all(trial, &route);
        reached->writes_through = !reach_is_harmless(trial) || trial->out->side_effect;
    }
    reached->side_effect = arena_strdup(lookup->arena, reached->side_effect);
    arena_free(&scratch);
    return !error_is_set(error);
}
