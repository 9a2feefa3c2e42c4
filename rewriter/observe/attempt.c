#include "rewriter/observe/attempt.h"

#include "base/text.h"
#include "policy/view.h"
#include "rewriter/enforce/common/stop.h"
#include "rewriter/enforce/enforce.h"
#include "rewriter/enforce/normalise/normalise.h"
#include "rewriter/enforce/normalise/pending.h"
#include "rewriter/observe/read.h"
#include "rewriter/observe/risk.h"
#include "rewriter/observe/write.h"
#include "rewriter/verify/verify.h"
#include "sql/bind/bind.h"
#include "sql/parse/raw.h"
#include "sql/parse/utility.h"
#include "sql/tree/infer.h"

#include <string.h>

typedef struct Judging {
    Vec watched;
    const char *before;         // the query as it was, printed
    const Query *only_extended; // the result, if it differs from that only by its last column
    bool may_have_several;      // a scalar subquery that becomes a join could fail for its rows
} Judging;

Statement *attempt_enforce(Arena *arena, const EnforceInput *input, const Statement *statement,
                           Enforced *enforced, Error *error) {
    Statement *copy = arena_copy(arena, statement, sizeof *statement);
    copy->query = copy_query(arena, statement->query);
    return enforce_statement(arena, input, copy, enforced, error) ? copy : NULL;
}

// ---- Before the column is added

static WalkStep stop_at_merging_set(Query *query, void *unused) {
    (void)unused;
    return query->kind == QUERY_SET && query->set != SET_UNION ? WALK_STOP : WALK_INTO;
}

static WalkStep stop_at_subquery(Expr **place, void *unused) {
    (void)unused;
    return (*place)->query ? WALK_STOP : WALK_INTO;
}

static WalkStep stop_at_unclear_view(Range **place, void *data);

// The enforcer may judge a subquery in a copy or at a checkpoint, and merges the sides of INTERSECT
// and EXCEPT. What is left then does not show which rows are witnesses.
static bool is_unclear(const Attempt *attempt, Query *query) {
    Walker walker = {stop_at_subquery, stop_at_unclear_view, stop_at_merging_set, (void *)attempt};
    return !query || walk_query(&walker, query);
}

static WalkStep stop_at_unclear_view(Range **place, void *data) {
    const Attempt *attempt = data;
    const Relation *view = (*place)->relation;
    if (!view || view->kind != RELATION_VIEW || !view->definition)
        return WALK_INTO;
    Error *error = ARENA_NEW(attempt->arena, Error);
    return is_unclear(attempt, bind_view(attempt->arena, attempt->input.catalog, view, error))
               ? WALK_STOP
               : WALK_INTO;
}

bool attempt_can_follow(const Attempt *attempt, const Statement *original) {
    return !is_unclear(attempt, original->query);
}

// A subquery that becomes a join is evaluated on rows that it might have skipped.
static WalkStep stop_at_risky_subquery(Expr **place, void *e) {
    return pending_is_subquery(e, *place) && risk_in_query(e, (*place)->query) ? WALK_STOP
                                                                               : WALK_INTO;
}

static WalkStep stop_at_several_rows(Expr **place, void *e) {
    const Expr *expr = *place;
    return pending_is_subquery(e, *place) && expr->sublink == SUBLINK_SCALAR &&
                   risk_of_several_rows(e, expr->query)
               ? WALK_STOP
               : WALK_INTO;
}

// Of Column: what _OUTPUT_ means.
static Vec output_columns(Arena *arena, const Query *query) {
    if (tree_is_write(query))
        return query->target->relation->columns;
    Vec columns = {0};
    VEC_EACH (const Target, target, query->targets) {
        Column column = {.name = target->name, .type = infer_target_type(arena, query, target_at)};
        vec_push(arena, &columns, arena_copy(arena, &column, sizeof column));
    }
    return columns;
}

static bool is_safe_to_judge(Enforcer *e, Query *query) {
    VEC_EACH (const ActivePolicy, active, e->active) {
        Vec output = active->policy->output ? output_columns(e->arena, query) : (Vec){0};
        if (risk_in_constraint(e, active->policy, &output))
            return false;
    }
    return e->writes == tree_is_write(query) &&
           !walk_query(&(Walker){.expr = stop_at_risky_subquery, .data = e}, query);
}

// ---- Adding it

// It takes the place of the step of enforce_statement() that acts on verdicts.
static void add_verdicts(Enforcer *e, Statement *statement, void *data) {
    Judging *judging = data;
    Query *query = statement->query;
    if (!is_safe_to_judge(e, query)) {
        error_refuse(e->error, "", "a verdict could fail");
        return;
    }
    judging->may_have_several =
        walk_query(&(Walker){.expr = stop_at_several_rows, .data = e}, query);
    bool recursive = query->recursive;
    Vec ctes = query->ctes;
    query->ctes = (Vec){0};
    VEC_EACH (Cte, cte, ctes) {
        normalise_cte(e, cte);
        vec_push(e->arena, &e->added_ctes, cte);
    }
    query = tree_is_write(query) ? write_add_verdicts(e, judging->watched, query)
                                 : read_add_verdicts(e, judging->watched, query);
    vec_extend(e->arena, &e->added_ctes, query->ctes);
    query->ctes = e->added_ctes;
    query->recursive |= recursive || e->added_recursion;
    statement->query = query;
    if (enforcer_failed(e) || !judging->before)
        return;
    query->targets.count--;
    if (strcmp(print_query_text(e->arena, query), judging->before) == 0)
        judging->only_extended = query;
    query->targets.count++;
}

// ---- Checking the result

typedef struct Markers {
    const Judging *judging;
    int count;
} Markers;

static WalkStep count_marker(Expr **place, void *data) {
    Markers *markers = data;
    const Expr *expr = *place;
    markers->count +=
        expr->kind == EXPR_STRING && text_starts_with(expr->text, "pgweir:") &&
        (markers->judging->may_have_several || !text_starts_with(expr->text, STOP_SEVERAL_MARKER));
    return WALK_INTO;
}

// How many places can end the statement on purpose, as a checkpoint does.
static int count_markers(const Judging *judging, const Query *query) {
    Markers markers = {judging, 0};
    walk_query(&(Walker){.expr = count_marker, .data = &markers}, (Query *)query);
    return markers.count;
}

// Whether the other engine can run it. None has a subquery in RETURNING.
static bool translates(const Attempt *attempt, const Query *query, const char *sql) {
    Arena *arena = attempt->arena;
    Translation t = {.arena = arena,
                     .dialect = attempt->dialect,
                     .catalog = attempt->input.catalog,
                     .error = ARENA_NEW(arena, Error)};
    Vec statements = {0};
    const Expr *column = tree_target(query, query->targets.count - 1)->expr;
    if ((tree_is_write(query) && walk_has_kind(column, EXPR_SUBQUERY)) ||
        !raw_parse(arena, sql, &statements, t.error))
        return false;
    const Utility *utility =
        utility_parse(arena, sql, statements.items[0], t.dialect->name, t.error);
    return utility && utility->query && dialect_describe(&t, utility->query) &&
           dialect_translate(&t, utility->query);
}

static bool write_out(const Attempt *attempt, const Judging *judging, Statement *statement,
                      Attempted *result) {
    Arena *arena = attempt->arena;
    Error *error = ARENA_NEW(arena, Error);
    statement->parameter_types = attempt->input.parameter_types;
    if (!print_statement(arena, statement, attempt->max_bytes, &result->printed, error) ||
        (attempt->dialect &&
         (result->tag || !translates(attempt, statement->query, result->printed.text))))
        return false;
    if (judging->only_extended &&
        insertion_find(arena, attempt->sql, attempt->start, attempt->length, judging->only_extended,
                       &result->insertion))
        return true;
    result->insertion.text = NULL;
    return !attempt->is_edited;
}

bool attempt_verdicts(const Attempt *attempt, Vec watched, Attempted *result) {
    Arena *arena = attempt->arena;
    const Query *plain = attempt->plain->query;
    Vec policies = {0};
    VEC_EACH (const Watched, one, watched)
        vec_extend(arena, &policies, one->policies);
    Judging judging = {.watched = watched,
                       .before = attempt->is_rewritten ? NULL : print_query_text(arena, plain)};
    EnforceInput input = attempt->input;
    input.policies = view_of(arena, input.policies, policies);
    input.observer = (Observer){add_verdicts, &judging, attempt->is_rewritten};
    Enforced enforced;
    Error *error = ARENA_NEW(arena, Error);
    Statement *statement = attempt_enforce(arena, &input, attempt->plain, &enforced, error);
    if (!statement || count_markers(&judging, statement->query) != count_markers(&judging, plain) ||
        !grants_cover(arena, attempt->grants, attempt->role, plain, statement->query) ||
        !verify_statement(arena, attempt->enforced, input.options.portable, statement, error))
        return false;
    *result = (Attempted){.tag = enforced.tag, .uses_client_user = enforced.uses_client_user};
    return write_out(attempt, &judging, statement, result);
}
