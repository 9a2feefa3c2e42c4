#include "rewriter/guard/follow/follower.h"

#include "base/text.h"
#include "policy/view.h"
#include "rewriter/guard/resolve/doubt.h"
#include "sql/catalog/name.h"

#include <string.h>

typedef struct Visit {
    const void *object;
    intptr_t purpose;
} Visit;

bool follower_first_visit(Follower *follower, const void *object, int purpose) {
    Visit visit = {object, purpose};
    void **place = map_place(follower->arena, &follower->seen, &visit, sizeof visit);
    bool first = !*place;
    *place = follower;
    return first;
}

bool follower_has_visited(const Follower *follower, const void *object, int purpose) {
    Visit visit = {object, purpose};
    return map_get_bytes(&follower->seen, &visit, sizeof visit);
}

Follower *follower_dry_run(const Follower *follower) {
    Follower *dry_run = ARENA_NEW(follower->arena, Follower);
    *dry_run = (Follower){
        .arena = follower->arena,
        .guard = follower->guard,
        .lookup = follower->lookup,
        .out = ARENA_NEW(follower->arena, Findings),
        .error = ARENA_NEW(follower->arena, Error),
    };
    return dry_run;
}

bool follower_is_harmless(const Follower *dry_run) {
    return !error_is_set(dry_run->error) && !dry_run->out->source && !dry_run->out->sink &&
           !dry_run->out->tracked && !dry_run->out->counted_under_view;
}

void follower_qualify(Follower *follower, const Reference *reference, const char *schema) {
    Qualifier qualifier = {.reference = reference, .schema = schema};
    Arena *lasting = follower->lookup->arena;
    vec_push(lasting, &follower->out->qualifiers,
             arena_copy(lasting, &qualifier, sizeof qualifier));
}

Route follower_enter(Follower *follower, const Route *route, const char *noun, const char *schema,
                     const char *name) {
    const char *object =
        arena_printf(follower->arena, "%s %s", noun, name_display(follower->arena, schema, name));
    return (Route){.through = object,
                   .opaque_in = object,
                   .bare_schema = "pg_catalog",
                   .depth = route->depth + 1};
}

void follower_refuse(Follower *follower, const Route *route, const char *hint, const char *format,
                     ...) {
    va_list args;
    va_start(args, format);
    error_refuse(follower->error, hint, "%s", arena_vprintf(follower->arena, format, args));
    va_end(args);
    if (route->through)
        error_detail(follower->error, "The statement reaches it through %s.", route->through);
}

// Only the first refusal is kept, so a later one need not search the policies.
const char *follower_policy(const Follower *follower, const char *name) {
    return error_is_set(follower->error) || view_withholds(follower->guard->policies, name)
               ? "a policy"
               : arena_printf(follower->arena, "policy \"%s\"", name);
}

void follower_refuse_encoding(Follower *follower, const Route *route, const Reference *reference) {
    follower_refuse(follower, route,
                    "Use UTF8 as the client's encoding, and the name as it is stored.",
                    "the name %s is not ASCII, and cannot be matched in this session's encoding",
                    name_display(follower->arena, reference->schema, reference->name));
}

bool follower_has_ascii_name(const Reference *reference) {
    return text_is_ascii(reference->name, strlen(reference->name)) &&
           (!reference->schema || text_is_ascii(reference->schema, strlen(reference->schema)));
}

void follower_note_unknown(Follower *follower, const Route *route, const Reference *reference) {
    if (route->through || lookup_is_own(follower->lookup, reference->name))
        return;
    doubt_note_unknown(follower->lookup, reference);
    // In a server that does not use UTF8, such a name is folded and truncated differently, so it
    // may mean a relation that we cannot find.
    if (follower->lookup->facts->server_not_utf8 && !follower_has_ascii_name(reference))
        follower_refuse_encoding(follower, route, reference);
}
