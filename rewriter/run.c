// rewriter_run() decides each statement in turn (statement.h), then the observed policies, and then
// the text to send.
#include "rewriter/rewriter.h"

#include "rewriter/message.h"
#include "rewriter/observing.h"
#include "rewriter/statement.h"
#include "rewriter/translate.h"
#include "rewriter/unchecked.h"

// The session's facts come first, since a name may have been missed only for lack of them.
static bool needs_catalog(const MessageRewrite *message) {
    return message->lookup.doubts.exist && !message->lookup.needs_facts &&
           !message->request->catalog_is_fresh;
}

// Refuses the current statement if it needs what the caller cannot get. Any other error that it has
// may be due to that alone, and so is replaced.
static bool check_lookups(MessageRewrite *message) {
    const RewriteRequest *request = message->request;
    if (!(request->catalog_is_lost && needs_catalog(message)) &&
        !(request->facts_are_lost && message->lookup.needs_facts))
        return true;
    message->lookup.needs_facts = false;
    error_clear(message->error);
    return error_refuse(message->error, "Try again. If it keeps failing, the proxy's log says why.",
                        "the names in this statement cannot be looked up now");
}

// Decides each statement, up to the first that fails.
static void run_statements(MessageRewrite *message, Vec statements) {
    VEC_EACH (const RawStatement, raw, statements) {
        int edits = message->splice.edits.count;
        bool needed_facts = message->lookup.needs_facts;
        bool allowed = statement_decide(message, raw, raw_at + 1 == statements.count);
        if (check_lookups(message) && allowed && !error_is_set(message->error))
            continue;
        // This is in case a stage failed without saying why.
        error_refuse(message->error, "Send a simpler statement.",
                     "the statement cannot be enforced");
        message->lookup.needs_facts |= needed_facts;
        message->splice.edits.count = edits;
        message_fail_at(message->rewrite, raw_at, raw->start, raw->length, message->error);
        return;
    }
}

static const Step *try_statement(void *data, const RawStatement *raw, Error *error) {
    MessageRewrite *trial = data;
    trial->error = error;
    trial->rewrite->steps.count = trial->splice.edits.count = 0;
    if (!statement_decide(trial, raw, false))
        error_refuse(error, "", "the statement cannot be enforced");
    return trial->rewrite->steps.count ? trial->rewrite->steps.items[0] : NULL;
}

static Attempt common_attempt(const MessageRewrite *message) {
    const Rewriter *rewriter = message->rewriter;
    return (Attempt){.arena = message->arena,
                     .input = {.catalog = rewriter->catalog,
                               .policies = rewriter->observing->policies,
                               .client_user = message->request->client_user,
                               .options = rewriter->options.enforce},
                     .enforced = rewriter->policies,
                     .sql = message->request->sql,
                     .grants = rewriter->options.grants,
                     .dialect = rewriter->options.dialect,
                     .max_bytes = rewriter->options.max_rewritten_bytes};
}

// The trials are those of a rewriter that enforces the observed policies. What they need to know of
// the session and the catalog, the message needs too.
static void observe(MessageRewrite *message, Vec statements) {
    const Rewriter *rewriter = message->rewriter;
    Rewriter strict = {.catalog = rewriter->catalog,
                       .policies = rewriter->observing->policies,
                       .options = rewriter->options,
                       .guard = rewriter->observing};
    strict.options.enforce.shortcut_rows = -1;
    Lookup *lookup = &message->lookup;
    Rewrite *tried = ARENA_NEW(message->arena, Rewrite);
    MessageRewrite trial = {.arena = message->arena,
                            .rewriter = &strict,
                            .request = message->request,
                            .rewrite = tried,
                            .lookup = {.arena = message->arena,
                                       .guard = strict.guard,
                                       .facts = lookup->facts,
                                       .client_user = lookup->client_user,
                                       .doubts = lookup->doubts},
                            .splice = {.arena = message->arena, .sql = message->request->sql}};
    const RewriteRequest *request = message->request;
    observing_run(&(Observing){common_attempt(message), request->without_verdicts,
                               request->catalog_is_lost, request->facts_are_lost,
                               rewriter->lets_pass, &trial.lookup, try_statement, &trial,
                               &message->splice, message->rewrite},
                  statements);
    lookup->doubts = trial.lookup.doubts;
    lookup->needs_facts |= trial.lookup.needs_facts;
    lookup->used_facts |= trial.lookup.used_facts;
    message->rewrite->literals_matter |= tried->literals_matter;
    message->rewrite->uses_client_user |= trial.lookup.path != NULL;
}

static void refuse_length(Rewrite *rewrite, int index, size_t limit) {
    const Step *step = rewrite->steps.items[index];
    Error error = {0};
    error_refuse(&error, "Send fewer statements in one message.",
                 "the rewritten message is longer than %zu bytes", limit);
    message_fail_at(rewrite, index, step->start, step->length, &error);
}

// Builds the text to send, and works out where each statement lies in it. The statement that takes
// an edited text over the limit fails.
static void assemble(MessageRewrite *message) {
    Rewrite *rewrite = message->rewrite;
    bool fails = error_is_set(&rewrite->error);
    const Step *last = rewrite->steps.items[rewrite->steps.count - 1];
    if (fails) // what follows may be text that cannot be scanned
        message->splice.sql =
            arena_strndup(message->arena, message->splice.sql, (size_t)last->start + last->length);
    rewrite->printed = splice_finish(&message->splice);
    size_t limit = message->rewriter->options.max_rewritten_bytes;
    SpliceCursor cursor = {0};
    VEC_EACH (Step, step, rewrite->steps) {
        step->output_start = splice_moved(&message->splice, &cursor, step->start);
        int end = splice_moved(&message->splice, &cursor, step->start + step->length);
        step->output_length = end - step->output_start;
        if (message->splice.edits.count > 0 &&
            (step == last ? rewrite->printed.length : (size_t)end) > limit) {
            refuse_length(rewrite, step_at, limit);
            return;
        }
    }
}

static RewriteOutcome outcome_of(const MessageRewrite *message) {
    if (needs_catalog(message) && !message->request->catalog_is_lost)
        return REWRITE_NEEDS_CATALOG;
    if (message->lookup.needs_facts)
        return REWRITE_NEEDS_FACTS;
    if (error_is_set(&message->rewrite->error))
        return REWRITE_FAIL;
    return message->splice.edits.count > 0 ? REWRITE_REPLACE : REWRITE_PASS;
}

void rewriter_run(Arena *arena, const Rewriter *rewriter, const RewriteRequest *request,
                  Rewrite *rewrite) {
    *rewrite = (Rewrite){0};
    rewriter = classes_rewriter(arena, rewriter, rewriter_class_of(rewriter, request->client_user));
    MessageRewrite message = {
        .arena = arena,
        .rewriter = rewriter,
        .request = request,
        .rewrite = rewrite,
        .error = ARENA_NEW(arena, Error),
        .lookup = {.arena = arena,
                   .guard = rewriter->guard,
                   .facts = session_facts(request->session),
                   .client_user = arena_strdup(arena, request->client_user)},
        .splice = {.arena = arena, .sql = request->sql},
    };
    Vec statements = {0};
    const SessionFacts *facts = message.lookup.facts;
    message_parse(arena, facts, catalog_server_version(rewriter->catalog), request->sql,
                  request->cut_short, &statements, rewrite);
    if (rewriter->lets_pass && error_is_set(&rewrite->error) && !request->cut_short &&
        !rewriter->options.relayed_dialect && unchecked_pass_unparsed(arena, request->sql, rewrite))
        return;
    run_statements(&message, statements);
    if (rewriter->observing)
        observe(&message, statements);
    RewriteOutcome outcome = outcome_of(&message);
    if (outcome == REWRITE_REPLACE || (outcome == REWRITE_FAIL && rewrite->steps.count > 0))
        assemble(&message);

    rewrite->outcome = outcome_of(&message);
    rewrite->doubts = message.lookup.doubts;
    rewrite->cacheable = !rewrite->doubts.exist && !request->without_verdicts &&
                         !facts->probe_failed &&
                         (statements.count < 2 || !message.lookup.path_lost);
    rewrite->literals_matter |= facts->ambiguous_bytes || facts->backslash_escapes;
    rewrite->uses_client_user |= message.lookup.path != NULL; // for "$user"
    rewrite->uses_facts = message.lookup.used_facts;
    if (rewriter->options.relayed_dialect && outcome != REWRITE_NEEDS_CATALOG &&
        outcome != REWRITE_NEEDS_FACTS)
        translate_message(arena, rewriter->catalog, rewriter->options.relayed_dialect,
                          outcome == REWRITE_PASS ? request->sql : rewrite->printed.text,
                          message.splice.edits.count > 0, request->types.oids, request->types.size,
                          rewrite);
}
