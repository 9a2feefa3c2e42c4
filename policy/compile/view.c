#include "policy/view.h"

#include "base/text.h"
#include "policy/compile/classes.h"

// A step through the groups of a set, which knows whether each names a class.
typedef struct Walk {
    Vec naming; // of PolicyGroup, in the set's order
    int next;
} Walk;

static Walk walk_for(const PolicySet *set, int class) {
    return (Walk){*(const Vec *)set->classes.items[class], 0};
}

// Call it once for each of the set's groups, in order.
static bool holds(Walk *walk, const PolicyGroup *group) {
    bool named = walk->next < walk->naming.count && walk->naming.items[walk->next] == group;
    walk->next += named;
    return named == group->scope.only;
}

int view_class_count(const PolicySet *set) {
    return set->classes.count;
}

int view_class_of(const PolicySet *set, const char *login) {
    const Login *found = set->logins.count ? map_get(&set->by_login, login) : NULL;
    return found ? found->class : 0;
}

Standing view_standing(const PolicySet *set, int class) {
    int excepting = 0, listing = 0;
    VEC_EACH (const PolicyGroup, group, *(const Vec *)set->classes.items[class]) {
        excepting += !group->observe && !group->scope.only;
        listing += !group->observe && group->scope.only;
    }
    return (Standing){.bound = excepting<set->enforced_groups, .excepted = excepting> 0,
                      .spared = excepting > 0 || listing < set->listed_groups};
}

static PolicySet *empty_view(Arena *arena, const PolicySet *set) {
    PolicySet *view = arena_copy(arena, set, sizeof *set);
    view->arena = (Arena){0};
    view->in_force = ARENA_NEW(arena, PolicyGroup);
    *view->in_force = (PolicyGroup){.arena = arena, .catalog = set->catalog};
    view->holding = (Vec){0};
    return view;
}

const PolicySet *view_of(Arena *arena, const PolicySet *set, Vec policies) {
    PolicySet *view = empty_view(arena, set);
    VEC_EACH (const Policy, policy, policies)
        group_add_policy(view->in_force, policy);
    return view;
}

static PolicySet *new_view(Arena *arena, const PolicySet *set, int class, bool observed) {
    PolicySet *view = empty_view(arena, set);
    Walk walk = walk_for(set, class);
    VEC_EACH (const PolicyGroup, group, set->groups) {
        bool in_scope = holds(&walk, group);
        if (group->observe != observed || (!in_scope && (observed || !group->scope.only)))
            continue;
        group_merge(view->in_force, group, in_scope);
        if (in_scope)
            vec_push(arena, &view->holding, group);
    }
    return view;
}

const PolicySet *view_enforced(Arena *arena, const PolicySet *set, int class) {
    return view_standing(set, class).spared ? new_view(arena, set, class, false) : set;
}

bool view_observes(const PolicySet *set) {
    return set->enforced_groups < set->groups.count;
}

const PolicySet *view_all_observed(Arena *arena, const PolicySet *set) {
    PolicySet *view = empty_view(arena, set);
    VEC_EACH (const PolicyGroup, group, set->groups)
        if (group->observe)
            group_merge(view->in_force, group, true);
    return view;
}

const PolicySet *view_observed(Arena *arena, const PolicySet *set, int class) {
    if (!view_observes(set))
        return NULL;
    const PolicySet *view = new_view(arena, set, class, true);
    return view->holding.count ? view : NULL;
}

static void add_rows(Arena *arena, Map *rows, Vec groups) {
    VEC_EACH (const PolicyGroup, group, groups)
        VEC_EACH (ListingRow, row, group->rows)
            *map_place(arena, rows, &row, sizeof row) = row;
}

Vec view_listing(Arena *arena, const PolicySet *view) {
    Map limited = {0}, holding = {0};
    add_rows(arena, &limited, view->groups);
    add_rows(arena, &holding, view->holding);
    Vec shown = {0};
    VEC_EACH (const ListingRow, row, view->library->listing)
        if (view->enforced_groups && (!map_get_bytes(&limited, &row, sizeof row) ||
                                      map_get_bytes(&holding, &row, sizeof row)))
            vec_push(arena, &shown, row);
    return shown;
}

static bool lists(Vec groups, const char *name) {
    VEC_EACH (const PolicyGroup, group, groups)
        VEC_EACH (const ListingRow, row, group->rows)
            if (text_equal(row->name, name))
                return true;
    return false;
}

bool view_withholds(const PolicySet *view, const char *name) {
    return view->holding.count < view->groups.count && !lists(view->holding, name) &&
           lists(view->groups, name);
}

static bool uses(const PolicyGroup *group, const Relation *relation) {
    return !group->observe && map_get_bytes(&group->by_relation, &relation, sizeof relation);
}

LoginScope view_scope_of(Arena *arena, const PolicySet *set, const Relation *relation) {
    int users = 0, excepting = 0;
    VEC_EACH (const PolicyGroup, group, set->groups) {
        users += uses(group, relation);
        excepting += uses(group, relation) && !group->scope.only;
    }
    LoginScope scope = {.only = users > 0 && excepting == 0};
    VEC_EACH (const Login, login, set->logins) {
        int holding = excepting;
        VEC_EACH (const PolicyGroup, group, login->groups)
            holding += !uses(group, relation) ? 0 : group->scope.only ? 1 : -1;
        if (users > 0 && (holding > 0) == scope.only)
            vec_push(arena, &scope.logins, login->name);
    }
    return scope;
}

Vec view_logins(Arena *arena, const PolicySet *set) {
    Vec all = {0};
    VEC_EACH (const Login, login, set->logins) {
        Location at = login->location;
        NamedLogin named = {login->name,
                            arena_printf(arena, "%s:%d:%d", at.file, at.line, at.column)};
        vec_push(arena, &all, arena_copy(arena, &named, sizeof named));
    }
    return all;
}
