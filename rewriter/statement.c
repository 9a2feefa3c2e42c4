#include "rewriter/statement.h"

#include "base/text.h"
#include "rewriter/guard/resolve/doubt.h"
#include "rewriter/notices.h"
#include "rewriter/point_query.h"
#include "rewriter/unchecked.h"
#include "rewriter/verify/history.h"
#include "rewriter/verify/scopes.h"
#include "rewriter/verify/verify.h"
#include "sql/bind/bind.h"
#include "sql/catalog/name.h"
#include "sql/parse/options.h"
#include "sql/parse/parse.h"
#include "sql/tree/infer.h"
#include "sql/tree/walk.h"

#include <arpa/inet.h>
#include <string.h>

// One statement, and what is known of it so far.
typedef struct Analysis {
    const RawStatement *raw;
    Inspection inspection;
    Findings findings;
    Step *step;
} Analysis;

void rewriter_refuse_analyze(Error *error) {
    error_refuse(error, "Use EXPLAIN without ANALYZE.",
                 "EXPLAIN ANALYZE of a governed statement would report row counts");
}

// Refuses text that a client in another encoding would send wrongly. Its literals are the client's
// own bytes, but the rest comes from the catalog and the policies in UTF-8, and so must be ASCII.
static bool check_encoding(const MessageRewrite *message, const Printed *printed) {
    if (!message->lookup.facts->client_not_utf8)
        return true;
    size_t done = 0;
    bool ascii = true;
    VEC_EACH (const Span, span, printed->spans) {
        if (span->literal_length == 0)
            continue;
        ascii &= text_is_ascii(printed->text + done, span->output - done);
        done = (size_t)span->output + span->literal_length;
    }
    return (ascii && text_is_ascii(printed->text + done, printed->length - done)) ||
           error_refuse(message->error, "Connect with client_encoding=UTF8.",
                        "the statement or its policies hold text that is not ASCII");
}

// Refuses a statement that reads a source or writes a sink in a way that no rewrite can make safe.
// See docs/refusals.md, "In a governed statement".
static bool check_governable(MessageRewrite *message, const Analysis *analysis) {
    const Findings *findings = &analysis->findings;
    const Relation *governed = findings->source ?: findings->sink ?: findings->tracked;
    const char *name = name_display(message->arena, governed->schema, governed->name);
    if (analysis->inspection.stores)
        return error_refuse(message->error, "Use WITH in each query, or CREATE TEMP TABLE ... AS.",
                            "a client may not store a query or an expression that reads %s", name);
    if (!analysis->inspection.is_query)
        return error_refuse(message->error, "Send a query, or an INSERT, UPDATE or DELETE.",
                            "no policy can be enforced on %s in this kind of statement", name);
    if (analysis->step->analyzes) {
        rewriter_refuse_analyze(message->error);
        return false;
    }
    // A sequence could carry a value away too, but writes need nextval for their keys.
    const char *sequence_call =
        findings->advances_sequence && !analysis->inspection.writes ? "function nextval" : NULL;
    if (findings->side_effect || sequence_call)
        return error_refuse(message->error, "Call it in a statement of its own.",
                            "%s has a side effect, which could carry a value of %s past its "
                            "policies",
                            findings->side_effect ? findings->side_effect : sequence_call, name);
    return true;
}

static const Relation *resolve(void *data, const char *schema, const char *name, Error *error) {
    return lookup_relation(data, schema, name, error);
}

static bool refuse_ambiguous(MessageRewrite *message, const Qualifier *qualifier) {
    return error_refuse(message->error, "Write its schema.", "%s could mean several things",
                        name_display(message->arena, NULL, qualifier->reference->name));
}

static WalkStep qualify_call(Expr **place, void *calls) {
    Expr *call = *place;
    if (call->kind == EXPR_CALL && !call->schema) {
        Qualifier *qualifier = map_get_bytes(calls, &call->position, sizeof call->position);
        if (qualifier && text_equal(qualifier->reference->name, call->text)) {
            call->schema = qualifier->schema;
            qualifier->applied = true;
        }
    }
    return WALK_INTO;
}

// Gives function calls in the bound tree the schemas that the guard chose. Relations that are read
// or written need nothing here, because the printer always writes their schemas.
static bool qualify_tree(MessageRewrite *message, const Analysis *analysis, Statement *statement) {
    Map calls = {0}; // by position
    VEC_EACH (Qualifier, qualifier, analysis->findings.qualifiers) {
        const Reference *reference = qualifier->reference;
        if (reference->kind == REFERENCE_RELATION && reference->access == ACCESS_CREATE)
            return refuse_ambiguous(message, qualifier);
        if (reference->kind == REFERENCE_CALL)
            *map_place(message->arena, &calls, &reference->position, sizeof reference->position) =
                qualifier;
    }
    if (calls.count > 0)
        walk_query(&(Walker){.expr = qualify_call, .data = &calls}, statement->query);
    VEC_EACH (const Qualifier, qualifier, analysis->findings.qualifiers)
        if (qualifier->reference->kind == REFERENCE_CALL && !qualifier->applied)
            return refuse_ambiguous(message, qualifier);
    return true;
}

static Statement *parse_and_bind(MessageRewrite *message, const Analysis *analysis, Error *error) {
    Statement *statement =
        parse_statement(message->arena, message->request->sql, analysis->raw, error);
    Binder binder = {.arena = message->arena,
                     .catalog = message->rewriter->catalog,
                     .resolve = resolve,
                     .data = &message->lookup,
                     .error = error};
    bool bound = statement && bind_statement(&binder, statement);
    if (binder.stale)
        doubt_note_unbound(&message->lookup, &analysis->inspection);
    return bound ? statement : NULL;
}

// Predicts the table that a CREATE TABLE AS makes, so that later statements of the same message can
// be bound against it. Returns NULL if it cannot be predicted.
static const Relation *predict_table(MessageRewrite *message, const Analysis *analysis) {
    const Reference *name = NULL;
    VEC_EACH (const Reference, reference, analysis->inspection.relations)
        if (reference->access == ACCESS_CREATE)
            name = reference;
    const Statement *statement =
        name ? parse_and_bind(message, analysis, ARENA_NEW(message->arena, Error)) : NULL;
    if (!statement || statement->wrapper != WRAPPER_CREATE_TABLE)
        return NULL;
    Relation *table = ARENA_NEW(message->arena, Relation);
    *table = (Relation){.schema = name->temporary ? "pg_temp" : name->schema, .name = name->name};
    VEC_EACH (const Target, target, statement->query->targets) {
        Vec listed = statement->created_columns;
        Column column = {.name = target_at < listed.count ? listed.items[target_at] : target->name,
                         .type = infer_target_type(message->arena, statement->query, target_at)};
        vec_push(message->arena, &table->columns,
                 arena_copy(message->arena, &column, sizeof column));
    }
    return table;
}

// Of Type, with NULL where the client leaves the type to the backend. A type that the catalog lacks
// stands as the pseudo-type "any".
static Vec parameter_types(const MessageRewrite *message, const Statement *statement) {
    DeclaredTypes declared = message->request->types;
    Vec types = {0};
    if (statement->wrapper == WRAPPER_PREPARE)
        return statement->parameter_types;
    for (size_t at = 0; at + sizeof(uint32_t) <= declared.size; at += sizeof(uint32_t)) {
        static const Type any = {.schema = "pg_catalog", .name = "any", .category = 'P'};
        uint32_t oid = 0;
        memcpy(&oid, declared.oids + at, sizeof oid);
        const Type *type = catalog_type_of_oid(message->rewriter->catalog, ntohl(oid));
        vec_push(message->arena, &types, type || !oid ? type : &any);
    }
    return types;
}

static bool verify(const MessageRewrite *message, const Step *step, Statement *statement) {
    const Rewriter *rewriter = message->rewriter;
    const PolicySet *policies = rewriter->policies;
    return (!rewriter->whole ||
            scopes_verify(message->arena, rewriter->whole, policies, message->request->client_user,
                          statement, message->error)) &&
           history_verify(message->arena, policies, statement, &step->history, message->error) &&
           verify_statement(message->arena, policies, rewriter->options.enforce.portable, statement,
                            message->error);
}

// Refuses a counted write whose command tag could miss rows. That tag counts the rows that a write
// returns once it has become a SELECT, and a policy may withhold some of those.
static bool check_countable(const MessageRewrite *message, const Step *step) {
    if (!step->history.counts.count || !step->enforced.tag)
        return true;
    const Tracked *counted = step->history.counts.items[0];
    VEC_EACH (const Policy, policy, step->enforced.altering)
        if (!policy->sink && policy->resolution >= RESOLUTION_REMOVE)
            return error_refuse(message->error, "Return only the table's own columns.",
                                "the rows written to %s cannot be counted, since policy \"%s\" may "
                                "withhold some from RETURNING",
                                counted->relation, policy->name);
    return true;
}

// Replaces a governed statement by one that enforces its policies.
static bool enforce(MessageRewrite *message, const Analysis *analysis) {
    const Rewriter *rewriter = message->rewriter;
    Step *step = analysis->step;
    Statement *statement = parse_and_bind(message, analysis, message->error);
    if (!statement || !qualify_tree(message, analysis, statement))
        return false;
    EnforceInput input = {.catalog = rewriter->catalog,
                          .policies = rewriter->policies,
                          .client_user = message->request->client_user,
                          .options = rewriter->options.enforce,
                          .parameter_types = parameter_types(message, statement)};
    step->is_point_query = point_query_is(message->arena, statement, input.parameter_types);
    Printed printed;
    if (!enforce_statement(message->arena, &input, statement, &step->enforced, message->error) ||
        !check_countable(message, step) || !verify(message, step, statement))
        return false;
    enforce_restore_views(&step->enforced);
    statement->parameter_types = input.parameter_types;
    // Another engine's plan could show governed values: see sql/dialect/explain.h.
    if (input.options.portable && statement->wrapper == WRAPPER_EXPLAIN)
        options_hide_engine_plan(message->arena, statement);
    if (!print_statement(message->arena, statement, rewriter->options.max_rewritten_bytes, &printed,
                         message->error) ||
        !check_encoding(message, &printed))
        return false;
    splice_replace(&message->splice, step->start, step->length, printed);
    step->parameters = printed.parameters;
    step->supplied = printed.supplied;
    step->takes_parameters = statement->wrapper == WRAPPER_PREPARE ||
                             (statement->wrapper == WRAPPER_NONE && !step->copies_in);
    step->governed = step->redacted = true;
    step->notice = notices_for_statement(message->arena, step->enforced.altering);
    message->rewrite->uses_client_user |= step->enforced.uses_client_user;
    return true;
}

static const char *quoted(Arena *arena, const char *text, char quote) {
    Buf out = {0};
    buf_add_quoted(&out, text, quote);
    return buf_finish(&out, arena);
}

// Refuses a default, a check or the like whose function reads a marked relation. The guard looks
// into the session's own views, but not into its own tables, so a later use would leave no mark.
static bool check_stored_marks(const MessageRewrite *message, const Analysis *analysis) {
    if (!analysis->inspection.stores || (analysis->inspection.change.effects & SESSION_LINKS))
        return true;
    VEC_EACH (const Tracked, mark, analysis->findings.history.marks)
        if (!mark->lenient)
            return error_refuse(message->error, "Call the function in each statement.",
                                "a client may not store an expression that reads %s",
                                mark->relation);
    return true;
}

// Keeps the text of a statement that no policy governs, with the small edits that the guard needs.
// For example, a name that could also mean a governed table gets its schema:
//
//     SELECT * FROM receipts      becomes      SELECT * FROM "pg_temp".receipts
static bool send_as_written(MessageRewrite *message, const Analysis *analysis) {
    const Step *step = analysis->step;
    if (analysis->inspection.stores && analysis->findings.side_effect)
        return error_refuse(message->error, "Call it in a statement of its own.",
                            "%s has a side effect, so a client may not store a call of it",
                            analysis->findings.side_effect);
    VEC_EACH (const Qualifier, qualifier, analysis->findings.qualifiers) {
        // The space keeps the new quote from joining a quote or a U& that comes before it.
        const char *text =
            arena_printf(message->arena, " %s.", quoted(message->arena, qualifier->schema, '"'));
        if (qualifier->reference->position < 0 ||
            !check_encoding(message, &(Printed){.text = text, .length = strlen(text)}))
            return refuse_ambiguous(message, qualifier);
        splice_insert(&message->splice, qualifier->reference->position, text);
    }
    const Reference *setting = analysis->inspection.selected_setting;
    if (setting) {
        const char *text = quoted(message->arena, setting->name, '\'');
        splice_replace(&message->splice, setting->position, (int)strlen("name"),
                       (Printed){.text = text, .length = strlen(text)});
    }
    // Until the catalog is read again, the guard would not know where a write through the new view
    // goes. OFFSET 0 makes the view read-only.
    if (analysis->findings.writes_through && analysis->inspection.checks_view)
        return error_refuse(message->error, "Leave out WITH CHECK OPTION.",
                            "a client may not write through this view");
    if (analysis->findings.writes_through)
        splice_insert(&message->splice, step->start + step->length, "\nOFFSET 0");
    if (analysis->inspection.suffix)
        splice_insert(&message->splice, step->start + step->length, analysis->inspection.suffix);
    return true;
}

static bool replace(MessageRewrite *message, const Step *step, const char *sql) {
    Printed printed = {.text = sql, .length = strlen(sql)};
    splice_replace(&message->splice, step->start, step->length, printed);
    return true;
}

static bool show_policies(MessageRewrite *message, const Step *step) {
    const char *sql = notices_policy_list(message->arena, message->rewriter->policies);
    return replace(message, step, sql);
}

static Step *new_step(Arena *arena, const Analysis *analysis) {
    const Inspection *inspection = &analysis->inspection;
    Step step = {.start = analysis->raw->start,
                 .length = analysis->raw->length,
                 .output_start = analysis->raw->start,
                 .output_length = analysis->raw->length,
                 .kind = inspection->kind,
                 .name = inspection->name,
                 .wrapped = inspection->wrapped,
                 .analyzes = inspection->analyzes,
                 .declares = inspection->declares,
                 .copies_in = inspection->copies_in,
                 .only_selects = inspection->only_selects,
                 .plain_values = inspection->plain_values,
                 .redacted = inspection->redacted || analysis->findings.redacted,
                 .history = analysis->findings.history,
                 .change = inspection->change};
    return arena_copy(arena, &step, sizeof step);
}

// Inspects a statement, and has the guard check it unless the login passes unchecked.
static bool check_statement(MessageRewrite *message, Analysis *analysis) {
    const Rewriter *rewriter = message->rewriter;
    const char *sql = message->request->sql;
    Inspection *inspection = &analysis->inspection;
    if (rewriter->lets_pass
            ? !unchecked_inspect(message->arena, sql, analysis->raw, inspection, message->error)
            : !guard_check_statement(&message->lookup, sql, analysis->raw, inspection,
                                     &analysis->findings, message->error))
        return false;
    if (!rewriter->spared)
        inspection->change.effects &= ~(unsigned)SESSION_CHANGES_CATALOG;
    else if (unchecked_changes_catalog(rewriter->catalog, inspection))
        inspection->change.effects |= SESSION_CHANGES_CATALOG;
    return true;
}

// An approved statement, or the EXECUTE of one, has its ticket's digest in the text that is sent.
// By trying values against that, a client could learn what the constraints read.
static bool check_own_text(MessageRewrite *message, const Analysis *analysis) {
    const Step *step = analysis->step;
    if (!analysis->findings.reads_own_text)
        return true;
    bool may_ask = step->kind == STEP_EXECUTE
                       ? policy_set_state_needs(message->rewriter->policies).any
                       : step->enforced.asks.count > 0;
    return !may_ask || error_refuse(message->error, "Leave out current_query().",
                                    "a statement that may need approval cannot read its own text");
}

bool statement_decide(MessageRewrite *message, const RawStatement *raw, bool is_last) {
    Analysis analysis = {.raw = raw};
    bool allowed = check_statement(message, &analysis);
    if (analysis.findings.stale)
        message->lookup.doubts.exist = message->lookup.doubts.beyond_survey = true;
    if (!allowed)
        return false;

    analysis.inspection.change.effects |= analysis.findings.effects;
    Step *step = analysis.step = new_step(message->arena, &analysis);
    vec_push(message->arena, &message->rewrite->steps, step);
    message->rewrite->literals_matter |=
        analysis.findings.sets || analysis.findings.names_sequence || analysis.inspection.stores;

    if (analysis.inspection.shows_policies)
        allowed = show_policies(message, step);
    else if (analysis.inspection.replacement)
        allowed = replace(message, step, analysis.inspection.replacement);
    else if (analysis.findings.source || analysis.findings.sink)
        allowed = check_governable(message, &analysis) && enforce(message, &analysis);
    else if (!message->rewriter->lets_pass)
        allowed = (!analysis.findings.tracked || check_governable(message, &analysis)) &&
                  check_stored_marks(message, &analysis) && send_as_written(message, &analysis);
    allowed = allowed && check_own_text(message, &analysis);
    step->analyzes &= step->kind == STEP_EXECUTE;
    if (!allowed || is_last || message->rewriter->lets_pass)
        return allowed;
    if (analysis.inspection.is_query)
        analysis.inspection.created = predict_table(message, &analysis);
    lookup_advance(&message->lookup, &analysis.inspection);
    return true;
}
