#include "rewriter/observing.h"

#include "base/text.h"
#include "rewriter/guard/inspect/inspect.h"
#include "rewriter/observe/observe.h"

#include <string.h>

enum {
    MOST_NAMES_DOUBTED = 100
};

typedef struct Pass {
    const Observing *observing;
    Arena *arena;
    bool is_blind;      // an earlier statement may have changed the role or the schema
    bool wraps_execute; // a statement is CREATE TABLE AS EXECUTE, or the like
} Pass;

// ---- The statement as it would be sent

static bool may_have_column(const Pass *pass, const Statement *statement) {
    const Observing *observing = pass->observing;
    const Lookup *lookup = observing->lookup;
    if (pass->is_blind || lookup->facts->catalog_in_doubt ||
        (observing->catalog_is_lost && lookup->doubts.exist))
        return false;
    const Query *query = statement->query;
    if (query->target && query->target->relation->kind > RELATION_PARTITIONED)
        return false;
    // Of the other engines, only DuckDB is known to write just the same with RETURNING, unless the
    // write is an update.
    const Dialect *dialect = observing->attempt.dialect;
    if (dialect && tree_is_write(query) &&
        (dialect->id != DIALECT_DUCKDB || query->kind == QUERY_UPDATE))
        return false;
    return statement->wrapper == WRAPPER_NONE ||
           (statement->wrapper == WRAPPER_PREPARE && !pass->wraps_execute);
}

// A shortcut or a strategy that reads a table twice would hide witnesses, so a governed statement
// is enforced again without those. NULL if it can have no verdict column.
static const Statement *plain_statement(const Pass *pass, const Step *step, const Statement *bound,
                                        EnforceInput input) {
    if (!may_have_column(pass, bound))
        return NULL;
    if (!step->governed)
        return bound;
    Enforced enforced;
    input.policies = pass->observing->attempt.enforced;
    input.options.is_observed = true;
    const Statement *plain = attempt_enforce(pass->arena, &input, step->enforced.original,
                                             &enforced, ARENA_NEW(pass->arena, Error));
    return plain && !enforced.tag && !enforced.redirects.count ? plain : NULL;
}

// NULL if the session has not told it.
static const char *current_role(const Pass *pass) {
    Lookup *lookup = pass->observing->lookup;
    if (!lookup_probed(lookup, "role", ARENA_NEW(pass->arena, Error)))
        return NULL;
    return lookup->facts->role ? lookup->facts->role : lookup->client_user;
}

static Attempt attempt_for(const Pass *pass, const Step *step, const Statement *bound) {
    const Observing *observing = pass->observing;
    Attempt attempt = observing->attempt;
    attempt.is_rewritten = step->governed;
    attempt.is_edited =
        !step->governed && splice_touches(observing->splice, step->start, step->length);
    attempt.start = step->start;
    attempt.length = step->length;
    attempt.input.options.strategy = STRATEGY_AUTO;
    attempt.input.options.shortcut_rows = -1;
    if (!bound)
        return attempt;
    attempt.input.parameter_types = bound->parameter_types;
    if ((attempt.role = current_role(pass)))
        attempt.plain = plain_statement(pass, step, bound, attempt.input);
    return attempt;
}

// ---- The verdict column

// Text from the catalog and the policies is UTF-8, and is quoted in the standard way.
static bool is_read_rightly(const SessionFacts *facts, const char *text) {
    return (!facts->client_not_utf8 || text_is_ascii(text, strlen(text))) &&
           (!facts->backslash_escapes || !strchr(text, '\\'));
}

static bool send_column(const Observing *observing, Step *step, const Attempted *column) {
    const char *inserted = column->insertion.text;
    if (!is_read_rightly(observing->lookup->facts, inserted ? inserted : column->printed.text))
        return false;
    observing->rewrite->has_verdicts = true;
    observing->rewrite->uses_client_user |= column->uses_client_user;
    if (inserted) {
        splice_insert(observing->splice, column->insertion.position, inserted);
        return true;
    }
    splice_forget(observing->splice, step->start, step->length);
    splice_replace(observing->splice, step->start, step->length, column->printed);
    step->enforced.tag = column->tag;
    step->parameters = column->printed.parameters;
    step->supplied = column->printed.supplied;
    step->takes_parameters = true;
    return true;
}

static void drop_column(Observation *observation) {
    observation->letters = 0;
    for (int i = 0; i < observation->count; i++)
        observation->policies[i].letter = OBSERVATION_NO_LETTER;
}

// ---- What a refused statement may do

// A statement that the guard would have refused now runs, so what is known of the session must not
// be trusted after it. A command may even have made a temporary table with a source's name.
static void note_unguarded(Pass *pass, Step *step, const Inspection *inspection) {
    const Observing *observing = pass->observing;
    pass->is_blind = true;
    if (observing->lets_pass)
        step->change.effects |= SESSION_SETS_PATH;
    if (inspection->is_query)
        return;
    step->change.effects |= SESSION_CHANGES_CATALOG;
    Vec relations = policy_set_relations(observing->lookup->guard->policies);
    VEC_EACH (const NamedRelation, named, relations)
        if (observing->lets_pass && named_at < MOST_NAMES_DOUBTED)
            vec_push(pass->arena, &step->change.names, named->name);
}

// ---- Each statement

// Sets `error` if there is no trial, or if it has lacked what the caller cannot get.
static const Step *run_trial(const Observing *observing, const RawStatement *raw, Error *error) {
    const Step *tried = NULL;
    bool is_skipped = observing->without_verdicts;
    if (!is_skipped)
        tried = observing->trial(observing->data, raw, error);
    const Lookup *lookup = observing->lookup;
    if (is_skipped || (lookup->needs_facts && observing->facts_are_lost) ||
        (error_is_set(error) &&
         (lookup->facts->probe_failed || (lookup->doubts.exist && observing->catalog_is_lost)))) {
        error_clear(error);
        error_set(error, SQLSTATE_CONFIG, "the statement was not tried");
    }
    return tried;
}

// An observed policy can tell what it would have done only if the reads are marked for it too.
static void add_marks(Arena *arena, Step *step, const Step *tried) {
    Vec marks = history_copy_tracked(arena, tried->history.marks);
    VEC_EACH (Tracked, mark, marks) {
        mark->lenient = true;
        vec_push(arena, &step->history.marks, mark);
    }
}

static void observe_step(Pass *pass, Step *step, const RawStatement *raw) {
    const Observing *observing = pass->observing;
    Error *error = ARENA_NEW(pass->arena, Error);
    Inspection inspection;
    inspect_statement(pass->arena, observing->attempt.sql, raw, &inspection, error);
    error_clear(error);
    const Step *tried = run_trial(observing, raw, error);
    Trial trial = {.lookup = observing->lookup,
                   .inspection = &inspection,
                   .bound = tried ? tried->enforced.original : NULL,
                   .error = error_is_set(error) ? error : NULL,
                   .policies = tried ? tried->enforced.policies : (Vec){0}};
    Attempt attempt = attempt_for(pass, step, trial.bound);
    Attempted column;
    Observation *observation = observe_statement(&trial, &attempt, &column);
    if (observation && observation->letters && !send_column(observing, step, &column))
        drop_column(observation);
    step->observation = observation;

    if (tried)
        add_marks(pass->arena, step, tried);
    if (tried && observing->lets_pass)
        step->change.effects |= tried->change.effects;
    if (trial.error && !trial.bound && text_equal(error->sqlstate, SQLSTATE_REFUSED))
        note_unguarded(pass, step, &inspection);
    if (trial.error)
        lookup_advance(observing->lookup, &inspection);
    pass->is_blind |= (step->change.effects & SESSION_SETS_PATH) != 0 ||
                      (observing->lookup->facts->uncommitted &&
                       step->change.effects & (SESSION_ENDS | SESSION_UNDOES));
}

void observing_run(const Observing *observing, Vec statements) {
    Pass pass = {.observing = observing, .arena = observing->lookup->arena};
    VEC_EACH (const Step, step, observing->rewrite->steps)
        pass.wraps_execute |= step->wrapped;
    VEC_EACH (Step, step, observing->rewrite->steps)
        observe_step(&pass, step, statements.items[step_at]);
    observing->lookup->needs_facts &= !observing->facts_are_lost;
}
