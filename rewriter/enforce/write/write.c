#include "rewriter/enforce/write/write.h"

#include "rewriter/enforce/common/constraint.h"
#include "rewriter/enforce/common/layer.h"
#include "rewriter/enforce/normalise/normalise.h"
#include "rewriter/enforce/normalise/pending.h"
#include "rewriter/enforce/normalise/sublink.h"
#include "rewriter/enforce/write/action.h"
#include "rewriter/enforce/write/insert.h"
#include "rewriter/enforce/write/through.h"
#include "rewriter/enforce/write/update.h"

// Refuses a second write to the sink of a relation UDF. Each write would call the function with its
// own rows, and the function must see all that the statement stores.
static void check_only_write(Enforcer *e, const Query *write) {
    VEC_EACH (ActivePolicy, active, e->active) {
        const Policy *policy = active->policy;
        if (policy->resolution != RESOLUTION_RELATION_UDF ||
            !enforcer_judges_write(e, policy, write->target->relation,
                                   enforcer_query_writes(write)))
            continue;
        if (active->sink_written)
            error_refuse(e->error, "Write all the rows with one INSERT.",
                         "policy \"%s\" must see all the rows for \"%s\" at once, and the "
                         "statement writes it twice",
                         policy->name, policy->sink->relation->name);
        active->sink_written = true;
    }
}

static Query *judge_rows(Enforcer *e, Query *write, bool keep_witnesses) {
    check_only_write(e, write);
    normalise_ctes(e, write);
    if (write->kind == QUERY_INSERT)
        return insert_enforce(e, write, keep_witnesses);
    if (write->kind == QUERY_UPDATE || write->kind == QUERY_DELETE)
        update_enforce(e, write, keep_witnesses);
    else if (write->kind == QUERY_COPY_IN)
        action_enforce_copy(e, write);
    else
        action_enforce_merge(e, write);
    if (keep_witnesses && write->kind == QUERY_MERGE && enforcer_needs_witnesses(e, write))
        error_refuse(e->error, "Send the MERGE by itself.",
                     "the rows that a MERGE returns cannot be followed into another query");
    return write;
}

static Query *enforce_rows(Enforcer *e, Query *write, bool keep_witnesses) {
    Query *result = judge_rows(e, write, keep_witnesses);
    if (!enforcer_failed(e))
        through_finish(e, write);
    return result;
}

static bool returning_has_witnesses(Enforcer *e, const Query *write) {
    VEC_EACH (const Target, target, write->targets)
        if (pending_within(e, target->expr))
            return true;
    return false;
}

// Whether RETURNING must pass through a UDF too. Repairing the written row does not change the
// columns that RETURNING takes from FROM or USING.
static bool returning_needs_repair(Enforcer *e, const Query *write) {
    Vec others = {0};
    bool repairs = false, reads = false;
    tree_leaves(e->arena, write->from, &others);
    VEC_EACH (const ActivePolicy, active, e->active)
        repairs |= active->policy->resolution >= RESOLUTION_TUPLE_UDF && !active->policy->sink;
    VEC_EACH (const Target, target, write->targets)
        reads |= walk_mentions(target->expr, others);
    return repairs && reads && enforcer_count_scans(e, write, NULL);
}

// Moves the RETURNING list to a query over the write, where its subqueries can become joins and its
// rows can be judged:
//     UPDATE ... RETURNING <the list>
//     WITH written AS (UPDATE ... RETURNING <the columns in use>) SELECT <the list> FROM written
static Query *select_returning(Enforcer *e, Query *write) {
    Arena *arena = e->arena;
    Cte *cte = ARENA_NEW(arena, Cte);
    *cte = (Cte){.name = "written", .position = -1, .query = write};
    Query *select = make_select(arena, make_cte_range(arena, cte));
    Vec visible = vec_copy(arena, write->from);
    vec_push(arena, &visible, write->target);
    select->targets = write->targets;
    write->targets = (Vec){0};
    make_target(arena, write, make_bool(arena, true), NULL);
    Rewiring rewiring = layer_rewiring(e, visible, write, layer_range(select));
    walk_query_exprs(&(Walker){.expr = layer_rewire, .data = &rewiring}, select);
    enforcer_map_put(e, &e->normalised, cte, cte);
    cte->query = enforce_rows(e, write, true);
    vec_push(arena, &e->added_ctes, cte);
    return normalise_query(e, select);
}

Query *write_enforce(Enforcer *e, Query *write) {
    static const char *const tags[] = {[QUERY_INSERT] = "INSERT 0",
                                       [QUERY_UPDATE] = "UPDATE",
                                       [QUERY_DELETE] = "DELETE",
                                       [QUERY_MERGE] = "MERGE"};
    if (!returning_has_witnesses(e, write) && !returning_needs_repair(e, write))
        return enforce_rows(e, write, false);
    e->enforced->tag = tags[write->kind];
    return select_returning(e, write);
}

// Whether a later verdict of this policy could fail because of the rows that a write returns. They
// have met the policies once already, so otherwise their witnesses can be forgotten.
static bool verdict_may_change(Enforcer *e, const ActivePolicy *active, const Query *write) {
    const Policy *policy = active->policy;
    bool reads = false;
    VEC_EACH (const Source, source, policy->sources)
        reads |= enforcer_count_scans(e, write, source->row->relation) > 0;
    if (!reads)
        return e->weighted && enforcer_may_merge(e, write);
    if (policy->sink)
        return e->writes > 1;
    return policy->output || policy->is_cap || policy->sources.count > 1 ||
           policy->resolution > RESOLUTION_REMOVE ||
           ((e->merges || e->writes > 1) && !constraint_survives_merging(policy->constraint));
}

static bool must_keep_witnesses(Enforcer *e, const Query *write) {
    VEC_EACH (const ActivePolicy, active, e->active)
        if (write->targets.count && verdict_may_change(e, active, write))
            return true;
    return false;
}

void write_enforce_cte(Enforcer *e, Cte *cte) {
    Query *write = cte->query;
    if (returning_has_witnesses(e, write))
        cte->query = select_returning(e, write);
    else
        cte->query = enforce_rows(e, write, must_keep_witnesses(e, write));
    e->tickets.part++;
}
