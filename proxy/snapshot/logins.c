#include "proxy/snapshot/logins.h"

#include "policy/view.h"

#include <string.h>
#include <strings.h>

// Returns the logins that exist, by name, or NULL if they cannot be listed.
static const Map *existing(Arena *arena, const Snapshot *snapshot) {
    if (snapshot->config->users)
        return &snapshot->config->users->secrets;
    Backend *backend = snapshot->served->backend;
    Vec roles = {0};
    if (!backend->driver->select ||
        !backend->driver->select(backend, arena,
                                 "SELECT rolname FROM pg_catalog.pg_roles WHERE rolcanlogin",
                                 &roles, &(Error){0}))
        return NULL;
    Map *logins = ARENA_NEW(arena, Map);
    VEC_EACH (const char, role, roles)
        map_put(arena, logins, role, role);
    return logins;
}

Vec logins_missing(Arena *arena, const Snapshot *snapshot) {
    Vec named = view_logins(arena, snapshot->policies), warnings = {0};
    const Map *logins = named.count ? existing(arena, snapshot) : NULL;
    const char *why = snapshot->config->users ? " in the auth file"
                                              : ", or is a role that cannot log in; the members of "
                                                "a role do not count";
    VEC_EACH (const NamedLogin, login, named)
        if (logins && !map_get(logins, login->name))
            vec_push(arena, &warnings,
                     arena_printf(arena, "%s: login \"%s\" does not exist%s", login->place,
                                  login->name, why));
    return warnings;
}

bool logins_check_spelling(const Snapshot *snapshot, const char *login, Error *error) {
    if (!snapshot->served->backend->portable || snapshot->config->users ||
        view_class_of(snapshot->policies, login) != 0)
        return true;
    Arena arena = {0};
    Vec all = view_logins(&arena, snapshot->policies);
    VEC_EACH (const NamedLogin, named, all) {
        size_t length = strlen(named->name);
        if (strncasecmp(login, named->name, length) == 0 &&
            !login[length + strspn(login + length, " ")])
            error_set(error, "28000", "pgweir: the login \"%s\" must be spelt \"%s\"", login,
                      named->name);
    }
    arena_free(&arena);
    return !error_is_set(error);
}

Vec logins_unchecked(Arena *arena, const Snapshot *snapshot) {
    Vec named = view_logins(arena, snapshot->policies), unchecked = {0};
    VEC_EACH (const NamedLogin, login, named)
        if (rewriter_lets_pass(snapshot->rewriter,
                               rewriter_class_of(snapshot->rewriter, login->name)))
            vec_push(arena, &unchecked, login->name);
    return unchecked;
}
