#include "rewriter/enforce/cells/cells.h"

#include "rewriter/enforce/cells/filters.h"
#include "rewriter/enforce/cells/parts.h"
#include "rewriter/enforce/cells/uses.h"
#include "rewriter/enforce/cells/weights.h"
#include "rewriter/enforce/common/grouping.h"

// The policy with GROUP BY on the relation or on one of its ancestors, or NULL. Loading has made
// sure that there is at most one.
static const Policy *policy_of(Enforcer *e, const Relation *relation) {
    Vec ancestry = relation ? enforcer_ancestry(e, relation) : (Vec){0};
    VEC_EACH (const Relation, member, ancestry) {
        Vec policies = policy_set_with_source(e->input->policies, member);
        VEC_EACH (const Policy, policy, policies)
            if (policy->keys.count)
                return policy;
    }
    return NULL;
}

static WalkStep stop_at_cells(Range **place, void *e) {
    return policy_of(e, enforcer_scanned(*place)) ? WALK_STOP : WALK_INTO;
}

static bool reads_cells(Enforcer *e, Query *query) {
    return walk_query(&(Walker){.range = stop_at_cells, .data = e}, query);
}

// Says why the scan would not see each cell whole and by itself, or returns NULL.
static const char *obstacle(Enforcer *e, const Range *range, const Relation *source) {
    if (range->written)
        return "its rows cannot be written";
    if (range->sample)
        return "TABLESAMPLE would take a part of a cell";
    if (enforcer_scanned(range) != source || (range->only && source->children.count))
        return "a partition, a child table or ONLY would take a part of a cell";
    if (range->query &&
        (reads_cells(e, range->query) || enforcer_count_scans(e, range->query, NULL)))
        return "the view reads a table whose policies are not plain HIDE";
    return NULL;
}

static WalkStep replace_scan(Range **place, void *data) {
    Cells *cells = data;
    Range *range = *place;
    const Policy *policy = policy_of(cells->e, enforcer_scanned(range));
    if (!policy)
        return WALK_INTO;
    const char *why = obstacle(cells->e, range, scan_source(policy)->relation);
    if (why) {
        uses_refuse(cells->e, policy, range->position, why);
        return WALK_STOP;
    }
    scan_replace(cells, range, policy);
    return WALK_PAST;
}

static WalkStep add_dependents(Query *query, void *e) {
    grouping_add_dependents(e, query);
    return WALK_INTO;
}

static WalkStep provide_column(Expr **place, void *cells) {
    CellScan *scan = (*place)->kind == EXPR_COLUMN ? scan_of(cells, (*place)->range) : NULL;
    if (scan && (*place)->index >= 0)
        scan_provide_column(cells, scan, (*place)->index);
    return WALK_INTO;
}

void cells_apply(Enforcer *e, Query *statement) {
    Cells cells = {.e = e};
    if (!reads_cells(e, statement))
        return;
    walk_query(&(Walker){.query = add_dependents, .data = e}, statement);
    if (walk_query(&(Walker){.range = replace_scan, .data = &cells}, statement))
        return;
    walk_query(&(Walker){provide_column, scan_skip, NULL, &cells}, statement);
    uses_check(&cells, statement);
    if (enforcer_failed(e))
        return;
    filters_push(&cells, statement);
    weights_decide(&cells, statement);
    parts_rewrite(&cells, statement);
    e->counts = (Map){0};
}
