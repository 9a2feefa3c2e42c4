#include "rewriter/enforce/enforce.h"

#include "rewriter/enforce/aggregate/rejoin.h"
#include "rewriter/enforce/aggregate/volume.h"
#include "rewriter/enforce/cells/cells.h"
#include "rewriter/enforce/common/stop.h"
#include "rewriter/enforce/normalise/normalise.h"
#include "rewriter/enforce/normalise/partitions.h"
#include "rewriter/enforce/normalise/site.h"
#include "rewriter/enforce/prepare/idle.h"
#include "rewriter/enforce/prepare/mask.h"
#include "rewriter/enforce/prepare/mask_write.h"
#include "rewriter/enforce/prepare/parameters.h"
#include "rewriter/enforce/prepare/scans.h"
#include "rewriter/enforce/prepare/view_grants.h"
#include "rewriter/enforce/prepare/views.h"
#include "rewriter/enforce/recount/recount.h"
#include "rewriter/enforce/shortcut/shortcut.h"
#include "rewriter/enforce/verdict/ticket.h"
#include "rewriter/enforce/write/capped.h"
#include "rewriter/enforce/write/redirect.h"
#include "rewriter/enforce/write/rules.h"
#include "rewriter/enforce/write/through.h"
#include "rewriter/enforce/write/write.h"

#include <stdlib.h>

const char *enforce_strategy_name(Strategy strategy) {
    static const char *const names[] = {"auto", "full-push", "partial-push", "logical"};
    return names[strategy];
}

// ---- A last check that nothing was overlooked

static WalkStep skip_policy_expr(Expr **place, void *data) {
    (void)data;
    return (*place)->from_policy ? WALK_PAST : WALK_INTO;
}

// Refuses a scan of a source that no flow accounts for, since its rows would escape the verdict.
static WalkStep check_has_flow(Range **place, void *data) {
    Enforcer *e = data;
    const Range *range = *place;
    const Relation *scanned = enforcer_scanned(range);
    if (range->judged_elsewhere)
        return WALK_PAST;
    if (!scanned || range->written || e->input->observer.add_verdicts ||
        !enforcer_has_slot(e, scanned) || enforcer_map_get(&e->scanned, range))
        return WALK_INTO;
    error_refuse(e->error, "Read it in FROM, or in a subquery of WHERE or of the select list.",
                 "rows of \"%s\" cannot be followed from this part of the statement",
                 scanned->name);
    error_at(e->error, range->position);
    return WALK_STOP;
}

static WalkStep check_width(Query *query, void *data) {
    Enforcer *e = data;
    if (query->targets.count <= TREE_MOST_COLUMNS)
        return WALK_INTO;
    error_refuse(e->error, "Select fewer columns, or mention each source less often.",
                 "with its policies a part of the statement has more than %d columns",
                 TREE_MOST_COLUMNS);
    return WALK_STOP;
}

// ---- The statement

// The rows of CREATE TABLE AS go by the new table's column names.
static Output output_of(Enforcer *e, const Statement *statement, const Query *query) {
    Output output = {0};
    VEC_EACH (const Target, target, query->targets)
        vec_push(e->arena, &output.names,
                 target_at < statement->created_columns.count
                     ? statement->created_columns.items[target_at]
                     : target->name);
    return output;
}

// Judges the rows that a normalised query returns. `quick` is its quick plan, or NULL.
static Query *enforce_read(Enforcer *e, Query *query, const Output *output, Query *quick) {
    query = resolution_apply(e, query, output);
    if (quick)
        query = shortcut_either_plan(e, quick, query, output->names.count);
    return e->running.holds_output ? cap_hold_rows(e, query) : query;
}

// A write in WITH must stay at the top, so the CTEs are taken off while blocks are put around it.
static void enforce_query(Enforcer *e, Statement *statement) {
    Query *query = statement->query;
    capped_check_statement(e, query);
    recount_prepare(e, query);
    Output output = output_of(e, statement, query);
    Query *quick = shortcut_quick_plan(e, query, &output);
    Query with = {.ctes = query->ctes, .recursive = query->recursive};
    query->ctes = (Vec){0};
    bool only_returns = ticket_only_returns(e, query);
    VEC_EACH (Cte, cte, with.ctes) {
        normalise_cte(e, cte);
        vec_push(e->arena, &e->added_ctes, cte);
    }
    if (only_returns)
        e->tickets.part = 0;
    bool writes = tree_is_write(query);
    if (writes)
        query = write_enforce(e, query);
    if (statement->wrapper == WRAPPER_COPY_OUT || statement->wrapper == WRAPPER_EXPLAIN)
        e->enforced->tag = NULL;
    if (!tree_is_write(query))
        query = enforce_read(e, writes ? query : normalise_query(e, query), &output, quick);
    vec_extend(e->arena, &e->added_ctes, query->ctes);
    query->ctes = e->added_ctes;
    query->recursive |= with.recursive || e->added_recursion;
    statement->query = query;
    ticket_finish(e, query);
}

static int by_order(const void *a, const void *b) {
    return (*(const Policy *const *)a)->order - (*(const Policy *const *)b)->order;
}

static void sort_policies(Vec policies) {
    if (policies.count)
        qsort(policies.items, (size_t)policies.count, sizeof(void *), by_order);
}

static const Statement *copy_statement(Arena *arena, const EnforceInput *input,
                                       const Statement *statement) {
    Statement *copy = arena_copy(arena, statement, sizeof *statement);
    copy->query = copy_query(arena, statement->query);
    copy->parameter_types = input->parameter_types;
    return copy;
}

static void judge_query(Enforcer *e, Statement *statement) {
    const Observer *observer = &e->input->observer;
    if (observer->add_verdicts)
        observer->add_verdicts(e, statement, observer->data);
    else
        enforce_query(e, statement);
}

bool enforce_statement(Arena *arena, const EnforceInput *input, Statement *statement,
                       Enforced *enforced, Error *error) {
    Enforcer e = {.arena = arena,
                  .input = input,
                  .enforced = enforced,
                  .error = error,
                  .most_bytes = tree_growth_limit(arena),
                  .enforce_write_cte = write_enforce_cte,
                  .portable = input->options.portable};
    *enforced = (Enforced){0};
    if (input->options.keeps_original)
        enforced->original = copy_statement(arena, input, statement);
    enforcer_find_sinks(&e, statement->query);
    parameters_find(&e, statement->query);
    Cte *typing = input->observer.is_rewritten ? NULL : parameters_typing_cte(&e, statement->query);
    through_retarget(&e, statement->query);
    Vec ruled = rules_note(&e, statement->query);
    views_expand_governed(&e, statement->query);
    if (enforcer_failed(&e))
        return false;
    const Uses *uses = idle_mark(&e, statement->query);
    if (uses) {
        mask_report(&e, uses);
        mask_write_prepare(&e, statement->query, uses);
    }
    enforcer_find_policies(&e, statement->query);
    if (e.weighted)
        views_expand_merging(&e, statement->query);
    Vec grant_checks = view_grants_ctes(&e, statement->query);
    cells_apply(&e, statement->query);
    if (enforcer_failed(&e))
        return false;
    partitions_skip(&e, statement->query);
    e.merges = enforcer_may_merge(&e, statement->query);
    if (e.portable)
        rejoin_hoist_ctes(&e, statement->query);
    e.counts = (Map){0};
    if (uses)
        scans_mask(&e, statement->query);
    scans_prepare(&e, statement->query);

    if (!enforcer_failed(&e))
        judge_query(&e, statement);
    rules_check(&e, ruled);
    if (!enforcer_failed(&e) && e.portable)
        rejoin_break_ties(&e, statement->query);
    if (!enforcer_failed(&e))
        walk_query(&(Walker){skip_policy_expr, check_has_flow, check_width, &e}, statement->query);
    if (!enforcer_failed(&e))
        volume_finish(&e);
    if (!enforcer_failed(&e))
        site_escape_locks(&e, statement->query);
    vec_extend(arena, &statement->query->ctes, grant_checks);
    if (typing)
        vec_insert(arena, &statement->query->ctes, 0, typing);
    sort_policies(enforced->policies);
    sort_policies(enforced->altering);
    return !enforcer_failed(&e);
}

void enforce_restore_views(const Enforced *enforced) {
    VEC_EACH (const Redirect, redirect, enforced->redirects)
        redirect_apply(redirect);
}

bool enforce_translate_stop(Arena *arena, const PolicySet *policies, const char *marker,
                            const char *rest, Stop *stop, Error *error) {
    return stop_translate(arena, policies, marker, rest, stop, error);
}
