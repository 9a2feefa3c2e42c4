#include "rewriter/enforce/common/enforcer.h"

#include "base/text.h"
#include "rewriter/enforce/common/constraint.h"

#include <stdlib.h>

enum {
    MOST_COUNTED = 1 << 20
};

bool enforcer_failed(const Enforcer *e) {
    return !tree_check_growth(e->arena, e->most_bytes, e->error);
}

void enforcer_refuse_cursor(Enforcer *e, const Query *write) {
    const Expr *where = write->where;
    if (where && where->kind == EXPR_SYNTAX && text_equal(where->text, SYNTAX_CURRENT_OF))
        error_refuse(e->error, "Pick the row by its key.",
                     "WHERE CURRENT OF leaves no room for a policy's condition");
}

void *enforcer_map_get(const Map *map, const void *key) {
    return map_get_bytes(map, &key, sizeof key);
}

void enforcer_map_put(Enforcer *e, Map *map, const void *key, const void *value) {
    *map_place(e->arena, map, &key, sizeof key) = (void *)value;
}

Cte *enforcer_add_cte(Enforcer *e, const char *name, Query *query, const char *materialized) {
    Cte *cte = ARENA_NEW(e->arena, Cte);
    *cte = (Cte){.name = name, .position = -1, .query = query, .materialized = materialized};
    enforcer_map_put(e, &e->normalised, cte, cte);
    vec_push(e->arena, &e->added_ctes, cte);
    return cte;
}

Vec enforcer_ancestry(Enforcer *e, const Relation *relation) {
    Vec *ancestry = enforcer_map_get(&e->ancestries, relation);
    if (ancestry)
        return *ancestry;
    ancestry = ARENA_NEW(e->arena, Vec);
    vec_push(e->arena, ancestry, relation);
    VEC_EACH (const Relation, member, *ancestry)
        VEC_EACH (const Relation, parent, member->parents)
            vec_push_unique(e->arena, ancestry, parent);
    enforcer_map_put(e, &e->ancestries, relation, ancestry);
    return *ancestry;
}

const Relation *enforcer_scanned(const Range *range) {
    return range->kind == RANGE_TABLE ? range->relation : range->view;
}

bool enforcer_could_apply(const Enforcer *e, const Policy *policy) {
    const unsigned *writes =
        policy->sink ? enforcer_map_get(&e->sink_writes, policy->sink->relation) : NULL;
    return !policy->sink || (writes && (*writes & policy->sink_writes));
}

bool enforcer_judges_write(Enforcer *e, const Policy *policy, const Relation *relation,
                           unsigned writes) {
    return (policy->sink_writes & writes) && relation &&
           vec_has(enforcer_ancestry(e, relation), policy->sink->relation);
}

unsigned enforcer_action_writes(const Action *action) {
    static const unsigned writes[] = {[ACTION_INSERT] = SINK_INSERT,
                                      [ACTION_UPDATE] = SINK_UPDATE,
                                      [ACTION_DELETE] = SINK_DELETE,
                                      [ACTION_NOTHING] = 0};
    return writes[action->kind];
}

unsigned enforcer_query_writes(const Query *write) {
    unsigned writes = write->conflict ? enforcer_action_writes(&write->conflict->action) : 0;
    VEC_EACH (const Action, action, write->actions)
        writes |= enforcer_action_writes(action);
    return writes;
}

bool enforcer_is_source(Enforcer *e, const Relation *relation) {
    Vec policies = policy_set_with_source(e->input->policies, relation);
    VEC_EACH (const Policy, policy, policies)
        if (enforcer_could_apply(e, policy))
            return true;
    return false;
}

bool enforcer_is_sink(Enforcer *e, const Relation *relation) {
    return policy_set_with_sink(e->input->policies, relation).count > 0;
}

bool enforcer_has_slot(Enforcer *e, const Relation *relation) {
    Vec ancestry = enforcer_ancestry(e, relation);
    VEC_EACH (const Relation, member, ancestry)
        if (vec_has(e->sources, member))
            return true;
    return false;
}

Vec enforcer_writes(Enforcer *e, const Query *statement) {
    Vec writes = {0};
    VEC_EACH (const Cte, cte, statement->ctes)
        if (tree_is_write(cte->query))
            vec_push(e->arena, &writes, cte->query);
    if (tree_is_write(statement))
        vec_push(e->arena, &writes, statement);
    return writes;
}

void enforcer_find_sinks(Enforcer *e, const Query *query) {
    Vec writes = enforcer_writes(e, query);
    e->writes = writes.count;
    VEC_EACH (const Query, write, writes) {
        Vec ancestry = enforcer_ancestry(e, write->target->relation);
        VEC_EACH (const Relation, member, ancestry) {
            unsigned *kinds = enforcer_map_get(&e->sink_writes, member);
            if (!kinds) {
                enforcer_map_put(e, &e->sink_writes, member, kinds = ARENA_NEW(e->arena, unsigned));
                vec_push(e->arena, &e->sinks, member);
            }
            *kinds |= enforcer_query_writes(write);
        }
    }
}

// ---- Counting

// The state of a walk that counts the scans of `relation`. With `merges` it looks instead for a
// place where several witnesses can come together in one row.
typedef struct Count {
    Enforcer *e;
    const Relation *relation;
    const Source *listed; // if set, the scans at which this source is idle are left out
    bool merges;
    int total;
    const Range *unread; // the target of a write that reads no row of it
} Count;

static bool reads_target(const Query *query) {
    if (query->kind == QUERY_INSERT)
        return query->conflict && query->conflict->action.kind == ACTION_UPDATE;
    return query->kind != QUERY_COPY_IN;
}

static int count_query(Count count, const Query *query);

// Where the count of a CTE is cached. The place holds NULL until the CTE has been counted.
static void **place_of_count(const Count *count, const Cte *cte) {
    const void *key[] = {cte, count->merges ? count->e : (const void *)count->relation,
                         count->listed};
    return map_place(count->e->arena, &count->e->counts, key, sizeof key);
}

static int count_cte(const Count *count, const Cte *cte) {
    void **place = place_of_count(count, cte);
    int *known = *place;
    if (!known) {
        *place = known = ARENA_NEW(count->e->arena, int);
        *known = count_query(*count, cte->query);
    }
    return *known;
}

static WalkStep add_to_count(Count *count, int more) {
    count->total += more;
    // Without a relation the caller only needs to know whether there is any, so one is enough.
    return count->total >= (count->relation ? MOST_COUNTED : 1) ? WALK_STOP : WALK_INTO;
}

static WalkStep count_range(Range **place, void *data) {
    Count *count = data;
    const Relation *scanned = enforcer_scanned(*place);
    if ((*place)->judged_elsewhere)
        return WALK_PAST;
    if ((*place)->kind == RANGE_CTE && !vec_has((*place)->idle_sources, count->listed))
        return add_to_count(count, count_cte(count, (*place)->cte));
    if (!scanned || count->merges || *place == count->unread ||
        vec_has((*place)->idle_sources, count->listed))
        return WALK_INTO;
    return add_to_count(count, count->relation
                                   ? vec_has(enforcer_ancestry(count->e, scanned), count->relation)
                                   : enforcer_has_slot(count->e, scanned));
}

static WalkStep count_expr(Expr **place, void *data) {
    Count *count = data;
    if ((*place)->from_policy)
        return walk_exprs(&(Walker){count_expr, count_range, NULL, count}, (*place)->args)
                   ? WALK_STOP
                   : WALK_PAST;
    return add_to_count(count,
                        count->merges && (*place)->query && (*place)->sublink != SUBLINK_SCALAR);
}

// A CTE counts where it is used, unless it writes: then it runs in any case.
static WalkStep count_block(Query *query, void *data) {
    Count *count = data;
    Query body = *query;
    body.ctes = (Vec){0};
    // The sides are swapped because a long union nests on the left. A search for any one scan ends
    // sooner if it starts on the right.
    body.left = query->right;
    body.right = query->left;
    if (tree_is_write(query) && !reads_target(query))
        count->unread = query->target;
    bool merges = query->aggregated || query->distinct ||
                  (query->kind == QUERY_SET && (query->set != SET_UNION || !query->all));
    if (add_to_count(count, count->merges && merges) == WALK_STOP)
        return WALK_STOP;
    return walk_query_children(&(Walker){count_expr, count_range, count_block, count}, &body)
               ? WALK_STOP
               : WALK_PAST;
}

static int count_query(Count count, const Query *query) {
    count.total = 0;
    count_block((Query *)query, &count);
    return count.total;
}

int enforcer_count_scans(Enforcer *e, const Query *query, const Relation *relation) {
    return count_query((Count){.e = e, .relation = relation}, query);
}

int enforcer_count_slots(Enforcer *e, const Query *query, const Source *source) {
    const Source *listed = source->columns.count ? source : NULL;
    return count_query((Count){.e = e, .relation = source->row->relation, .listed = listed}, query);
}

bool enforcer_may_merge(Enforcer *e, const Query *query) {
    return count_query((Count){.e = e, .merges = true}, query) > 0;
}

bool enforcer_needs_witnesses(Enforcer *e, const Query *query) {
    return enforcer_count_scans(e, query, NULL) > 0 ||
           (e->weighted && enforcer_may_merge(e, query));
}

static int total_of(const Enforcer *e, const void *counted) {
    const int *total = enforcer_map_get(&e->totals, counted);
    return total ? *total : 0;
}

int enforcer_total_slots(const Enforcer *e, const Source *source) {
    return total_of(e, source->columns.count ? (const void *)source : source->row->relation);
}

// ---- ActivePolicy policies

typedef struct Mentions {
    Enforcer *e;
    Vec relations;
} Mentions;

static WalkStep add_mention(Range **place, void *data) {
    Mentions *mentions = data;
    Enforcer *e = mentions->e;
    const Relation *scanned = enforcer_scanned(*place);
    Vec ancestry = scanned ? enforcer_ancestry(e, scanned) : (Vec){0};
    VEC_EACH (const Relation, member, ancestry)
        if (policy_set_with_source(e->input->policies, member).count)
            vec_push_unique(e->arena, &mentions->relations, member);
    return WALK_INTO;
}

static void count_total(Count count, const Query *query) {
    Enforcer *e = count.e;
    int *total = ARENA_NEW(e->arena, int);
    *total = count_query(count, query);
    // A write in WITH runs even if nothing reads it, so it counts too. Going backwards avoids
    // counting one twice when a later write reads it.
    for (int i = query->ctes.count - 1; i >= 0; i--) {
        const Cte *cte = query->ctes.items[i];
        if (tree_is_write(cte->query) && !*place_of_count(&count, cte))
            *total += count_cte(&count, cte);
    }
    enforcer_map_put(e, &e->totals, count.listed ? (const void *)count.listed : count.relation,
                     total);
}

static void count_totals(Enforcer *e, const Query *query, Vec relations) {
    e->counts = (Map){0};
    VEC_EACH (const Relation, relation, relations) {
        count_total((Count){.e = e, .relation = relation}, query);
        Vec policies = policy_set_with_source(e->input->policies, relation);
        VEC_EACH (const Policy, policy, policies)
            for (int i = 0; i < policy->sources.count; i++) {
                const Source *source = policy->sources.items[i];
                if (source->columns.count && source->row->relation == relation)
                    count_total((Count){.e = e, .relation = relation, .listed = source}, query);
            }
    }
}

static bool has_required(const Policy *policy) {
    VEC_EACH (const Source, source, policy->sources)
        if (source->required)
            return true;
    return false;
}

// Whether the statement scans each of the policy's relations as often as the policy names it.
static bool is_assignable(const Enforcer *e, const Policy *policy) {
    bool assignable = true;
    VEC_EACH (const Source, source, policy->sources) {
        int needed = 0;
        VEC_EACH (const Source, other, policy->sources)
            needed += other->row->relation == source->row->relation;
        assignable &=
            total_of(e, source->row->relation) >= needed && enforcer_total_slots(e, source);
    }
    return assignable;
}

typedef struct Reading {
    Enforcer *e;
    ActivePolicy *active;
} Reading;

// Notes what a constraint depends on: duplicate witnesses, and columns of the sink or the output.
static WalkStep note_reading(Expr **place, void *data) {
    const Reading *reading = data;
    const Expr *expr = *place;
    ActivePolicy *active = reading->active;
    const Range *sink = active->policy->sink;
    if (expr->over_bag && constraint_counts_duplicates(expr))
        reading->e->weighted = true;
    if (expr->kind != EXPR_COLUMN || (expr->range != sink && expr->range != active->policy->output))
        return WALK_INTO;
    active->reads_the_row = true;
    for (int i = 0; sink && expr->range == sink && i < tree_column_count(sink); i++)
        if (expr->index == i || expr->index == COLUMN_WHOLE_ROW)
            vec_push_unique(reading->e->arena, &active->sink_columns, tree_column_name(sink, i));
    return WALK_INTO;
}

// Adds to `active` those of the policies that the statement could violate.
static void activate(Enforcer *e, Map *seen, Vec policies) {
    VEC_EACH (const Policy, policy, policies) {
        if (policy->resolution <= RESOLUTION_MASK || !enforcer_could_apply(e, policy) ||
            enforcer_map_get(seen, policy))
            continue;
        ActivePolicy found = {.policy = policy,
                              .has_required = has_required(policy),
                              .assignable = is_assignable(e, policy)};
        if (!found.has_required && !found.assignable)
            continue;
        enforcer_map_put(e, seen, policy, policy);
        ActivePolicy *active = arena_copy(e->arena, &found, sizeof found);
        Expr *constraint = policy->constraint;
        walk_expr(&(Walker){.expr = note_reading, .data = &(Reading){e, active}}, &constraint);
        vec_push(e->arena, &e->active, active);
        e->fallible |= !e->portable && constraint_may_fail(e->arena, constraint);
        VEC_EACH (const Source, source, policy->sources)
            vec_push_unique(e->arena, &e->sources, source->row->relation);
    }
}

static int by_order(const void *a, const void *b) {
    return (*(ActivePolicy *const *)a)->policy->order - (*(ActivePolicy *const *)b)->policy->order;
}

void enforcer_find_policies(Enforcer *e, const Query *query) {
    Mentions mentions = {.e = e};
    Map seen = {0};
    walk_query(&(Walker){.range = add_mention, .data = &mentions}, (Query *)query);
    count_totals(e, query, mentions.relations);
    VEC_EACH (const Relation, relation, mentions.relations)
        activate(e, &seen, policy_set_with_source(e->input->policies, relation));
    VEC_EACH (const Relation, sink, e->sinks)
        activate(e, &seen, policy_set_with_sink(e->input->policies, sink));
    activate(e, &seen, e->own_policies);
    if (e->active.count)
        qsort(e->active.items, (size_t)e->active.count, sizeof(void *), by_order);
    e->weighted &= e->sources.count > 0;
}

// ---- Reports

void enforcer_report(Enforcer *e, const Policy *policy, bool may_alter) {
    const Vec *reported = enforcer_map_get(&e->reported, policy);
    if (!reported)
        vec_push(e->arena, &e->enforced->policies, policy);
    if (may_alter && reported != &e->enforced->altering)
        vec_push(e->arena, &e->enforced->altering, policy);
    if (may_alter || !reported)
        enforcer_map_put(e, &e->reported, policy,
                         may_alter ? &e->enforced->altering : &e->enforced->policies);
}

void enforcer_report_strategy(Enforcer *e, ActivePolicy *active, Strategy strategy,
                              const char *reason) {
    if (!active->choice) {
        active->choice = ARENA_NEW(e->arena, Choice);
        vec_push(e->arena, &e->enforced->choices, active->choice);
    }
    if (strategy >= active->choice->strategy)
        *active->choice = (Choice){active->policy, strategy, reason};
}
