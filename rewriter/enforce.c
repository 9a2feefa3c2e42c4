#include "rewriter/enforce.h"

#include "rewriter/enforce/normalise.h"
#include "rewriter/enforce/rejoin.h"
#include "rewriter/enforce/scans.h"
#include "rewriter/enforce/views.h"
#include "rewriter/enforce/write.h"

#include <stdlib.h>

const char *enforce_strategy_name(Strategy strategy) {
    static const char *const names[] = {"auto", "full-push", "partial-push", "logical"};
    return names[strategy];
}

// ---- A last check that nothing was overlooked

typedef struct Scans {
    Enforcer *e;
    Vec ranges;
} Scans;

static WalkStep skip_policy_subquery(Expr **place, void *data) {
    (void)data;
    return (*place)->from_policy ? WALK_PAST : WALK_INTO;
}

static WalkStep add_scan(Range **place, void *data) {
    Scans *scans = data;
    const Relation *scanned = enforcer_scanned(*place);
    if (scanned && !(*place)->written && enforcer_has_slot(scans->e, scanned))
        vec_push(scans->e->arena, &scans->ranges, *place);
    return WALK_INTO;
}

static Vec source_scans(Enforcer *e, Query *query) {
    Scans scans = {.e = e};
    walk_query(&(Walker){skip_policy_subquery, add_scan, NULL, &scans}, query);
    return scans.ranges;
}

static void check_all_followed(Enforcer *e, Vec scans) {
    VEC_EACH (const Range, range, scans) {
        if (enforcer_recall(&e->scanned, range))
            continue;
        error_refuse(e->error, "Read it in FROM, or in a subquery of WHERE or of the select list.",
                     "rows of \"%s\" cannot be followed from this part of the statement",
                     enforcer_scanned(range)->name);
        error_at(e->error, range->position);
    }
}

// ---- The statement

static Query *enforce_read(Enforcer *e, const Statement *statement, Query *query) {
    Output output = {0};
    VEC_EACH (const Target, target, query->targets)
        vec_push(e->arena, &output.names,
                 target_at < statement->created_columns.count
                     ? statement->created_columns.items[target_at]
                     : target->name);
    return resolve_rows(e, query, &output);
}

// A write in WITH must stay at the top, so the CTEs are taken off while blocks are put around it.

static void enforce_query(Enforcer *e, Statement *statement) {
    Query *query = statement->query;
    Query with = {.ctes = query->ctes, .recursive = query->recursive};
    query->ctes = (Vec){0};
    VEC_EACH (Cte, cte, with.ctes) {
        normalise_cte(e, cte);
        vec_push(e->arena, &e->added_ctes, cte);
    }
    query = tree_is_write(query) ? write_enforce(e, query) : normalise_query(e, query);
    if (!tree_is_write(query))
        query = enforce_read(e, statement, query);
    vec_extend(e->arena, &e->added_ctes, query->ctes);
    query->ctes = e->added_ctes;
    query->recursive = with.recursive;
    statement->query = query;
}

static int by_order(const void *a, const void *b) {
    return (*(const Policy *const *)a)->order - (*(const Policy *const *)b)->order;
}

static void sort_policies(Vec policies) {
    if (policies.count)
        qsort(policies.items, (size_t)policies.count, sizeof(void *), by_order);
}

bool enforce_statement(Arena *arena, const EnforceInput *input, Statement *statement,
                       Enforced *enforced, Error *error) {
    Enforcer e = {.arena = arena,
                  .input = input,
                  .enforced = enforced,
                  .error = error,
                  .portable = input->options.portable};
    *enforced = (Enforced){0};
    enforcer_find_sinks(&e, statement->query);
    views_expand_governed(&e, statement->query);
    if (enforcer_failed(&e))
        return false;
    enforcer_find_policies(&e, statement->query);
    if (e.weighted)
        views_expand_merging(&e, statement->query);
    if (e.portable)
        rejoin_hoist_ctes(&e, statement->query);
    e.counts = (Map){0};
    scans_prepare(&e, statement->query);
    Vec scans = source_scans(&e, statement->query);
    if (!enforcer_failed(&e))
        enforce_query(&e, statement);
    check_all_followed(&e, scans);
    sort_policies(enforced->policies);
    sort_policies(enforced->altering);
    return !enforcer_failed(&e);
}
