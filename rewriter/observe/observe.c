#include "rewriter/observe/observe.h"

#include "base/text.h"
#include "policy/view.h"
#include "rewriter/observe/concern.h"
#include "rewriter/observe/risk.h"
#include "rewriter/observe/tame.h"

enum {
    // Where policies fail together, up to this many are tried one by one.
    MOST_TRIED_ALONE = 32,
    MOST_LOGINS_WARNED = 5, // for one policy
};

// The policies of one name that concern the statement.
typedef struct Namesakes {
    ObservedPolicy report;
    Vec policies; // of Policy
    bool applies, needs_verdict;
} Namesakes;

typedef struct Work {
    Arena *arena;
    const Trial *trial;
    const Attempt *attempt;
    Vec named; // of Namesakes
    Map by_name;
} Work;

// ---- Which policies apply

// Reports the policies with this result, unless they have one.
static void report(Work *work, Vec policies, Observed result) {
    int known = work->named.count;
    VEC_EACH (const Policy, policy, policies) {
        Namesakes *named = map_get(&work->by_name, policy->name);
        if (!named && work->named.count < OBSERVATION_MAX_POLICIES) {
            named = ARENA_NEW(work->arena, Namesakes);
            *named = (Namesakes){{policy->name, result, OBSERVATION_NO_LETTER}, .applies = true};
            map_put(work->arena, &work->by_name, policy->name, named);
            vec_push(work->arena, &work->named, named);
        }
        if (named && vec_find(work->named, named) >= known)
            vec_push(work->arena, &named->policies, policy);
    }
}

static bool acts_on_scan(const Policy *policy) {
    return policy->resolution == RESOLUTION_HIDE || policy->resolution == RESOLUTION_MASK;
}

static void note_applied(Namesakes *named) {
    if (acts_on_scan(named->policies.items[0]))
        named->report.result = OBSERVED_APPLIED;
    else
        named->needs_verdict = true;
}

static bool is_refusal(const Error *error) {
    return text_starts_with(error->message, "pgweir: refused");
}

// Repeats the trial with the policies of one name.
static void try_alone(const Work *work, Namesakes *named) {
    EnforceInput input = work->attempt->input;
    input.policies = view_of(work->arena, input.policies, named->policies);
    Enforced enforced;
    Error *error = ARENA_NEW(work->arena, Error);
    if (!attempt_enforce(work->arena, &input, work->trial->bound, &enforced, error))
        named->report.result = is_refusal(error) ? OBSERVED_REFUSED : OBSERVED_UNKNOWN;
    else if ((named->applies = enforced.policies.count > 0))
        note_applied(named);
}

// Any one policy makes the guard refuse what it cannot see into, such as DO.
static void explain_failure(Work *work) {
    const Trial *trial = work->trial;
    Concern concern = concern_find(trial->lookup, trial->inspection);
    if (is_refusal(trial->error) && !trial->bound) {
        report(work, concern.guarding, OBSERVED_REFUSED);
        report(work, concern.governing, work->named.count ? OBSERVED_UNKNOWN : OBSERVED_REFUSED);
        if (work->named.count == 0)
            report(work, concern_all(work->arena, work->attempt->input.policies), OBSERVED_REFUSED);
        return;
    }
    report(work, concern.governing, OBSERVED_UNKNOWN);
    VEC_EACH (Namesakes, named, work->named)
        if (trial->bound && work->named.count == 1)
            named->report.result = is_refusal(trial->error) ? OBSERVED_REFUSED : OBSERVED_UNKNOWN;
        else if (trial->bound && named_at < MOST_TRIED_ALONE)
            try_alone(work, named);
}

// ---- Their verdicts

// Returns NULL if one of the policies could fail on any statement.
static Watched *watch(const Work *work, Namesakes *named) {
    Arena *arena = work->arena;
    const EnforceInput *input = &work->attempt->input;
    Enforcer e = {.arena = arena, .input = input, .portable = input->options.portable};
    Watched *watched = ARENA_NEW(arena, Watched);
    watched->report = &named->report;
    VEC_EACH (const Policy, policy, named->policies) {
        Tamed tamed = tame_policy(arena, policy);
        if (risk_in_constraint(&e, tamed.policy, NULL))
            return NULL;
        vec_push(arena, &watched->policies, tamed.policy);
        watched->unsettled = make_or(arena, watched->unsettled, tamed.unsettled);
    }
    return watched;
}

// Returns those that have got a letter. Of Watched.
static Vec add_column(const Work *work, Attempted *column) {
    Vec all = {0}, able = {0};
    VEC_EACH (Namesakes, named, work->named) {
        Watched *watched = named->needs_verdict ? watch(work, named) : NULL;
        if (watched)
            vec_push(work->arena, &all, watched);
    }
    if (all.count == 0 || attempt_verdicts(work->attempt, all, column))
        return all;
    // Two that each can have a letter may not both, so each is tried with those that have one.
    for (int i = 0; all.count > 1 && i < all.count && i < MOST_TRIED_ALONE; i++) {
        vec_push(work->arena, &able, all.items[i]);
        able.count -= !attempt_verdicts(work->attempt, able, column);
    }
    return able.count && attempt_verdicts(work->attempt, able, column) ? able : (Vec){0};
}

// Follows an output column as the backend does. Returns false if that does not tell its origin.
static bool find_origin(const Query *query, int index, ColumnOrigin *origin) {
    const Expr *value = index < query->targets.count ? tree_target(query, index)->expr : NULL;
    const Expr *column = value && value->kind == EXPR_FIELD ? tree_arg(value, 0) : value;
    if (!column || column->kind != EXPR_COLUMN || column->index == COLUMN_SYSTEM)
        return value && value->kind == EXPR_SUBQUERY;
    const Query *inner = tree_range_query(column->range);
    const Relation *relation = column->range->relation;
    if (inner || !relation)
        return inner && column == value && column->index >= 0 &&
               find_origin(inner, column->index, origin);
    index = column == value ? column->index : tree_find_column(relation, value->text);
    if (column != value && (column->index >= 0 || index < 0))
        return false;
    origin->oid = relation->oid;
    origin->number = index < 0 ? 0 : (uint16_t)tree_column(column->range, index)->number;
    return relation->oid != 0;
}

static void describe_column(const Work *work, const Attempted *column, Observation *observation) {
    const Query *plain = work->attempt->plain->query;
    observation->columns = plain->targets.count;
    observation->adds_rows = tree_is_write(plain) && plain->targets.count == 0;
    if (column->insertion.text || work->attempt->input.options.portable)
        return;
    observation->origins = ARENA_ARRAY(work->arena, ColumnOrigin, plain->targets.count);
    for (int i = 0; i < plain->targets.count; i++) {
        ColumnOrigin origin = {.index = i};
        if (find_origin(plain, i, &origin))
            observation->origins[observation->origin_count++] = origin;
    }
}

Observation *observe_statement(const Trial *trial, const Attempt *attempt, Attempted *column) {
    Work work = {.arena = attempt->arena, .trial = trial, .attempt = attempt};
    if (trial->error) {
        explain_failure(&work);
    } else {
        report(&work, trial->policies, OBSERVED_UNKNOWN);
        VEC_EACH (Namesakes, named, work.named)
            note_applied(named);
    }
    Observation *observation = ARENA_NEW(work.arena, Observation);
    bool can_judge =
        attempt->plain && (!attempt->is_rewritten || attempt_can_follow(attempt, trial->bound));
    Vec lettered = can_judge ? add_column(&work, column) : (Vec){0};
    VEC_EACH (Watched, one, lettered)
        one->report->letter = observation->letters++;
    if (lettered.count)
        describe_column(&work, column, observation);
    observation->policies = ARENA_ARRAY(work.arena, ObservedPolicy, work.named.count);
    VEC_EACH (const Namesakes, named, work.named)
        if (named->applies)
            observation->policies[observation->count++] = named->report;
    return observation->count ? observation : NULL;
}

// ---- For `check`

static void warn_of_grants(Arena *arena, const Grants *grants, const Policy *policy,
                           Vec *warnings) {
    Vec logins = grants_logins(arena, grants, policy);
    int warned = 0;
    VEC_EACH (const char, login, logins) {
        bool in_scope = (vec_find_text(policy->scope.logins, login) >= 0) == policy->scope.only;
        const char *missing = in_scope ? grants_missing(arena, grants, login, policy) : NULL;
        if (missing && warned++ < MOST_LOGINS_WARNED)
            vec_push(arena, warnings,
                     arena_printf(arena,
                                  "observed policy \"%s\" will be unknown for \"%s\", which has no "
                                  "grant to read %s",
                                  policy->name, login, missing));
    }
}

Vec observe_warnings(Arena *arena, const EnforceInput *input, const Grants *grants) {
    Enforcer e = {.arena = arena, .input = input, .portable = input->options.portable};
    Vec policies = concern_all(arena, input->policies), warnings = {0};
    const char *last = NULL; // the last name with a warning
    VEC_EACH (const Policy, policy, policies) {
        if (acts_on_scan(policy) || text_equal(policy->name, last))
            continue;
        int before = warnings.count;
        const char *risk = risk_in_constraint(&e, tame_policy(arena, policy).policy, NULL);
        if (risk)
            vec_push(arena, &warnings,
                     arena_printf(arena,
                                  "observed policy \"%s\" is not evaluated, and will be unknown: "
                                  "%s could raise an error",
                                  policy->name, risk));
        else if (grants)
            warn_of_grants(arena, grants, policy, &warnings);
        last = warnings.count > before ? policy->name : last;
    }
    return warnings;
}
