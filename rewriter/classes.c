#include "rewriter/classes.h"

#include "base/text.h"
#include "policy/view.h"
#include "rewriter/coverage.h"
#include "rewriter/guard/follow/setting.h"
#include "rewriter/guard/protection/warnings.h"
#include "rewriter/observe/observe.h"

enum {
    // How much memory the rewriters of classes may keep. The others are made for each rewrite.
    MAX_KEPT_BYTES = 4 << 20
};

int rewriter_class_of(const Rewriter *rewriter, const char *login) {
    return view_class_of(rewriter->policies, login);
}

// Default deny has no list of exceptions of its own, so it spares those that every policy excepts.
bool rewriter_lets_pass(const Rewriter *rewriter, int class) {
    Standing standing = view_standing(rewriter->policies, class);
    return !standing.bound && (standing.excepted || !rewriter->options.refuse_ungoverned);
}

const Rewriter *classes_rewriter(Arena *arena, const Rewriter *all, int class) {
    if (class < all->by_class.count)
        return all->by_class.items[class];
    Rewriter *own = arena_copy(arena, all, sizeof *all);
    own->policies = view_enforced(arena, all->policies, class);
    own->whole = all->policies;
    own->spared = own->policies != all->policies;
    own->lets_pass = rewriter_lets_pass(all, class);
    if (own->spared)
        own->guard = guard_for_view(arena, all->guard, own->policies, all->guard->closed);
    const PolicySet *observed = view_observed(arena, all->policies, class);
    own->observing = observed ? guard_for_view(arena, all->guard, observed, false) : NULL;
    own->options.enforce.keeps_original = observed != NULL;
    return own;
}

// The guard that knows which settings a login may change. Only an EXCEPT makes that differ.
static const Guard *guard_of_settings(Arena *arena, const Rewriter *all, int class) {
    return classes_rewriter(arena, all, view_standing(all->policies, class).excepted ? class : 0)
        ->guard;
}

const Rewriter *rewriter_new(Arena *arena, const Catalog *catalog, const PolicySet *policies,
                             const RewriterOptions *options) {
    Rewriter *rewriter = ARENA_NEW(arena, Rewriter);
    *rewriter = (Rewriter){.catalog = catalog, .policies = policies, .options = *options};
    rewriter->guard = guard_new(arena, catalog, policies, options->allow_functions,
                                options->allow_relations, options->refuse_ungoverned);
    size_t limit = arena->bytes + MAX_KEPT_BYTES;
    for (int class = 0; class < view_class_count(policies) && arena->bytes < limit; class ++)
        vec_push(arena, &rewriter->by_class, classes_rewriter(arena, rewriter, class));
    return rewriter;
}

const Catalog *rewriter_catalog(const Rewriter *rewriter) {
    return rewriter->catalog;
}

const PolicySet *rewriter_policies(const Rewriter *rewriter) {
    return rewriter->policies;
}

bool rewriter_observes(const Rewriter *rewriter) {
    return view_observes(rewriter->policies);
}

bool rewriter_ignores(const Rewriter *rewriter, const char *name) {
    return !rewriter->guard->closed && protection_ignores(rewriter->guard, name);
}

Vec rewriter_coverage(Arena *arena, const Rewriter *rewriter) {
    return coverage_lines(arena, rewriter->guard, classes_rewriter(arena, rewriter, 0)->guard);
}

Vec rewriter_warnings(Arena *arena, const Rewriter *rewriter) {
    Vec warnings = warnings_from_catalog(arena, rewriter->guard);
    EnforceInput input = {.catalog = rewriter->catalog,
                          .policies = view_all_observed(arena, rewriter->policies),
                          .options = rewriter->options.enforce};
    vec_extend(arena, &warnings, observe_warnings(arena, &input, rewriter->options.grants));
    return warnings;
}

const char *rewriter_warnings_query(Arena *arena, const Rewriter *rewriter) {
    return warnings_query(arena, rewriter->guard);
}

bool rewriter_check_startup(const Rewriter *rewriter, const char *login, const char *name,
                            const char *value, Error *error) {
    int class = rewriter_class_of(rewriter, login);
    // The relay cannot carry the replication protocol for anyone.
    if (rewriter_lets_pass(rewriter, class) && !text_equal(name, "replication"))
        return true;
    Arena arena = {0};
    bool allowed =
        guard_check_startup(guard_of_settings(&arena, rewriter, class), name, value, error);
    arena_free(&arena);
    return allowed;
}

void rewriter_note_setting(Session *session, const char *name, const char *value) {
    setting_note(session, name, value);
}

bool rewriter_check_setting(const Rewriter *rewriter, const char *login, const char *name,
                            const char *value, unsigned *effects, Error *error) {
    Arena arena = {0};
    const Guard *guard = guard_of_settings(&arena, rewriter, rewriter_class_of(rewriter, login));
    bool allowed = setting_check(guard, name, value, effects, error);
    arena_free(&arena);
    return allowed;
}
