// Rewrites one statement without running it, and prints the result as text or JSON. The warnings
// from loading the policies go to standard error.
#include "proxy/cli/explain.h"

#include "base/file.h"
#include "base/text.h"
#include "proxy/cli/pretend.h"
#include "proxy/snapshot/snapshot.h"
#include "proxy/token/extract.h"

#include <stdlib.h>
#include <string.h>
#include <uv.h>

typedef struct Explanation {
    const char *sql;        // as it would be sent
    const char *engine_sql; // that, in the dialect of an engine that is not relayed
    Rewrite rewrite;
    Vec policies;      // of Policy, over all statements
    Vec choices;       // of Choice
    Vec observed;      // of ObservedPolicy
    Vec marks, counts; // of text
    double milliseconds;
} Explanation;

static const char *resolution_name(const Policy *policy) {
    static const char *const names[] = {[RESOLUTION_HIDE] = "HIDE",
                                        [RESOLUTION_MASK] = "MASK",
                                        [RESOLUTION_KILL] = "KILL",
                                        [RESOLUTION_ASK] = "ASK",
                                        [RESOLUTION_REMOVE] = "REMOVE",
                                        [RESOLUTION_TUPLE_UDF] = "UDF",
                                        [RESOLUTION_RELATION_UDF] = "RELATION UDF"};
    return policy->retry_hint ? "RETRY" : names[policy->resolution];
}

static const char *outcome_name(const Explanation *explanation) {
    const Rewrite *rewrite = &explanation->rewrite;
    if (rewrite->outcome == REWRITE_FAIL)
        return text_equal(rewrite->error.sqlstate, SQLSTATE_REFUSED) ? "refused" : "failed";
    return rewrite->outcome == REWRITE_PASS ? "passed" : "rewritten";
}

// Finds the strategy that was chosen for the policy at `index`, or NULL. Choices are mostly in the
// same order as policies, so the search starts at the same index.
static const Choice *choice_for(const Explanation *explanation, int index) {
    Vec choices = explanation->choices;
    for (int i = 0; i < choices.count; i++) {
        const Choice *choice = choices.items[(index + i) % choices.count];
        if (choice->policy == explanation->policies.items[index])
            return choice;
    }
    return NULL;
}

// Returns the name of the most costly strategy that any policy uses, or NULL if there is none.
static const char *strategy_name(const Explanation *explanation) {
    Strategy strategy = STRATEGY_AUTO;
    VEC_EACH (Choice, choice, explanation->choices)
        strategy = choice->strategy > strategy ? choice->strategy : strategy;
    return strategy == STRATEGY_AUTO ? NULL : enforce_strategy_name(strategy);
}

static void add_member(Buf *out, const char *before, const char *name, const char *text) {
    buf_printf(out, "%s\"%s\": ", before, name);
    if (text)
        buf_add_json(out, text, strlen(text));
    else
        buf_add_text(out, "null");
}

// Whether such a policy passes is known only when the statement runs.
static const char *observed_word(const ObservedPolicy *policy) {
    return policy->letter == OBSERVATION_NO_LETTER ? observation_word(policy->result) : "evaluated";
}

// The names of the marked relations that the statements could read, or of the counted ones.
static Vec tracked_names(Arena *arena, const Rewrite *rewrite, bool counted) {
    Vec names = {0};
    VEC_EACH (const Step, step, rewrite->steps) {
        Vec list = counted ? step->history.counts : step->history.marks;
        VEC_EACH (const Tracked, tracked, list)
            if (vec_find_text(names, tracked->relation) < 0)
                vec_push(arena, &names, tracked->relation);
    }
    return names;
}

// Adds nothing for an empty list.
static void add_list(Buf *out, const char *name, Vec texts) {
    if (texts.count)
        buf_printf(out, ", \"%s\": [", name);
    VEC_EACH (const char, text, texts) {
        buf_add_json(out, text, strlen(text));
        buf_add_text(out, text_at + 1 < texts.count ? ", " : "]");
    }
}

static void add_json(Buf *out, const Explanation *explanation) {
    const Error *error = &explanation->rewrite.error;
    add_member(out, "{", "outcome", outcome_name(explanation));
    buf_add_text(out, ", \"policies\": [");
    VEC_EACH (Policy, policy, explanation->policies) {
        const Choice *choice = choice_for(explanation, policy_at);
        add_member(out, policy_at ? ", {" : "{", "name", policy->name);
        add_member(out, ", ", "resolution", resolution_name(policy));
        add_member(out, ", ", "description", policy->description);
        add_member(out, ", ", "strategy", choice ? enforce_strategy_name(choice->strategy) : NULL);
        add_member(out, ", ", "reason", choice ? choice->reason : NULL);
        buf_add_char(out, '}');
    }
    add_member(out, "], ", "strategy", strategy_name(explanation));
    VEC_EACH (const ObservedPolicy, policy, explanation->observed) {
        add_member(out, policy_at ? ", {" : ", \"observed\": [{", "name", policy->name);
        add_member(out, ", ", "result", observed_word(policy));
        buf_add_text(out, policy_at + 1 < explanation->observed.count ? "}" : "}]");
    }
    add_list(out, "marks", explanation->marks);
    add_list(out, "counts", explanation->counts);
    add_member(out, ", ", "sql", explanation->sql);
    if (explanation->engine_sql)
        add_member(out, ", ", "engine_sql", explanation->engine_sql);
    if (!explanation->sql) {
        add_member(out, ", \"error\": {", "sqlstate", error->sqlstate);
        add_member(out, ", ", "message", error->message);
        add_member(out, ", ", "detail", error->detail);
        add_member(out, ", ", "hint", error->hint);
        buf_add_char(out, '}');
    }
    buf_printf(out, ", \"rewrite_ms\": %.3f}\n", explanation->milliseconds);
}

static void add_text(Buf *out, const Explanation *explanation) {
    VEC_EACH (Policy, policy, explanation->policies) {
        const Choice *choice = choice_for(explanation, policy_at);
        buf_printf(out, "policy: %s (%s)\n", policy->name, resolution_name(policy));
        if (choice)
            buf_printf(out, "  strategy: %s, %s\n", enforce_strategy_name(choice->strategy),
                       choice->reason);
    }
    VEC_EACH (const ObservedPolicy, policy, explanation->observed)
        buf_printf(out, "observed: %s (%s)\n", policy->name, observed_word(policy));
    VEC_EACH (const char, name, explanation->marks)
        buf_printf(out, "marks a read of: %s\n", name);
    VEC_EACH (const char, name, explanation->counts)
        buf_printf(out, "counts its rows for: %s\n", name);
    if (!explanation->policies.count && !explanation->observed.count)
        buf_add_text(out, "No policy applies.\n");
    buf_printf(out, "%s:\n%s\n",
               explanation->rewrite.outcome == REWRITE_PASS ? "sent unchanged" : "rewritten",
               explanation->sql);
    if (explanation->engine_sql && *explanation->engine_sql)
        buf_printf(out, "translated for the engine:\n%s\n", explanation->engine_sql);
}

static void explain(Arena *arena, const Snapshot *snapshot, const char *user, Vec claims,
                    const char *sql, Explanation *explanation) {
    Session *session = session_new_with_path(catalog_search_path(snapshot->catalog));
    RewriteRequest request = {
        .sql = sql, .client_user = user, .session = session, .catalog_is_fresh = true};
    Rewrite *rewrite = &explanation->rewrite;
    uint64_t start = uv_hrtime();
    if (strlen(sql) > (size_t)snapshot->config->settings->max_statement_bytes) {
        rewrite->outcome = REWRITE_FAIL;
        error_refuse(&rewrite->error, "Split it up, or raise that setting.",
                     "the statement is longer than max_statement_bytes");
    } else {
        rewriter_run(arena, snapshot->rewriter, &request, rewrite);
    }
    explanation->milliseconds = (double)(uv_hrtime() - start) / 1e6;
    if (rewrite->outcome == REWRITE_PASS || rewrite->outcome == REWRITE_REPLACE)
        explanation->sql =
            pretend_claims(arena, snapshot, &request, rewrite, claims, &rewrite->error);
    session_free(session);
    if (!explanation->sql) {
        rewrite->outcome = REWRITE_FAIL;
        error_set(&rewrite->error, SQLSTATE_REFUSED, "its rewrite depends on a live session");
        return;
    }
    explanation->marks = tracked_names(arena, rewrite, false);
    explanation->counts = tracked_names(arena, rewrite, true);
    Backend *backend = snapshot->served->backend;
    if (backend->driver->translate && !(explanation->engine_sql = backend->driver->translate(
                                            backend, arena, explanation->sql, &rewrite->error))) {
        rewrite->outcome = REWRITE_FAIL;
        rewrite->error.position = 0;
        explanation->sql = NULL;
    }
    VEC_EACH (Step, step, rewrite->steps) {
        vec_extend(arena, &explanation->policies, step->enforced.policies);
        vec_extend(arena, &explanation->choices, step->enforced.choices);
        for (int i = 0; step->observation && i < step->observation->count; i++)
            vec_push(arena, &explanation->observed, &step->observation->policies[i]);
    }
}

static int print_explanation(const Arguments *arguments, const Snapshot *snapshot,
                             const char *sql) {
    Arena arena = {0};
    Explanation explanation = {0};
    Buf out = {0};
    Vec warnings = policy_set_warnings(snapshot->policies);
    VEC_EACH (const char, warning, warnings)
        (void)fprintf(stderr, "warning: %s\n", warning);
    Buf clean = {0}; // as the proxy would take it in
    (void)extract_tokens(&arena, sql, &clean);
    sql = buf_finish(&clean, &arena);
    explain(&arena, snapshot, arguments->user ?: snapshot->served->backend->user ?: "", arguments->claims, sql,
            &explanation);
    if (arguments->json)
        add_json(&out, &explanation);
    else if (explanation.sql)
        add_text(&out, &explanation);
    else
        cli_fail(&explanation.rewrite.error);
    (void)fputs(buf_text(&out), stdout);
    buf_free(&out);
    arena_free(&arena);
    return explanation.sql ? EXIT_SUCCESS : EXIT_FAILURE;
}

static bool read_sql(const char *operand, Buf *sql, Error *error) {
    if (!text_equal(operand, "-")) {
        buf_add_text(sql, operand);
        return true;
    }
    for (size_t got; (got = fread(buf_reserve(sql, BUFSIZ), 1, BUFSIZ, stdin));)
        buf_resize(sql, sql->length + got);
    return file_clean_text("standard input", sql, error);
}

int explain_command(const Arguments *arguments) {
    Error error = {0};
    Buf sql = {0};
    Config *config = read_sql(arguments->operands.items[0], &sql, &error)
                         ? config_load(&arguments->source, NULL, &error)
                         : NULL;
    const Served *served = config ? config_choose(config, arguments->database, &error) : NULL;
    Snapshot *snapshot = served ? snapshot_build(config, served, NULL, &error) : NULL;
    int status =
        snapshot ? print_explanation(arguments, snapshot, buf_text(&sql)) : cli_fail(&error);
    snapshot_release(snapshot);
    config_release(config);
    buf_free(&sql);
    return status;
}
