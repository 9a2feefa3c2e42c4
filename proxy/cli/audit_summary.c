#include "proxy/cli/audit_summary.h"

#include "base/text.h"
#include "rewriter/redact.h"

#include <ctype.h>
#include <jansson.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    MAX_USERS = 5
};

const char *const audit_summary_words[WORD_COUNT] = {"passed", "violated", "applied", "refused",
                                                     "unknown"};

// One line of the log.
typedef struct Line {
    AuditSummary *summary;
    const json_t *fields;
    Arena scratch;
    const char *shape; // once it is needed
} Line;

static const char *field(const Line *line, const char *name) {
    return json_string_value(json_object_get(line->fields, name));
}

static bool ends_with(const Buf *text, const char *end) {
    size_t length = strlen(end);
    return text->length >= length && memcmp(text->data + text->length - length, end, length) == 0;
}

// Makes the lists in `text` that differ only in length equal, as their last piece arrives:
//
//     IN (?, ?, ?)                IN (?, ...)
//     VALUES (?, ?), (?, ?)       VALUES (?, ...)
static void shorten_list(Buf *text) {
    static const char *const endings[][2] = {
        {"?, ?", "?, ..."},  {"?, ..., ?", "?, ..."}, {"(?, ...), (?, ...)", "(?, ...)"},
        {"(?), (?)", "(?)"}, {"(-?", "(?"},           {", -?", ", ?"}};
    for (size_t i = COUNT_OF(endings); i-- > 0;)
        if (ends_with(text, endings[i][0])) {
            buf_resize(text, text->length - strlen(endings[i][0]));
            buf_add_text(text, endings[i][1]);
        }
}

// A parameter counts as a literal, so that a statement has one shape by either protocol.
static const char *shape_of(Arena *arena, const char *statement) {
    size_t length = strlen(statement);
    const char *start = arena_strndup(
        arena, statement, text_utf8_skip(statement, length, AUDIT_SUMMARY_SHAPE_LENGTH));
    Buf shape = {0};
    for (const char *at = redact_literals(arena, start); *at; at++) {
        bool starts_word = !shape.length || !isalnum((unsigned char)shape.data[shape.length - 1]);
        if (isspace((unsigned char)*at)) {
            buf_add_text(&shape, !shape.length || ends_with(&shape, " ") ? "" : " ");
        } else if (*at == '$' && starts_word && isdigit((unsigned char)at[1])) {
            at += strspn(at + 1, "0123456789");
            buf_add_char(&shape, '?');
        } else {
            buf_printf(&shape, "%c%s", *at, *at == ',' ? " " : "");
        }
        shorten_list(&shape);
    }
    while (ends_with(&shape, " ") || ends_with(&shape, ";"))
        buf_resize(&shape, shape.length - 1);
    return buf_finish(&shape, arena);
}

static PolicyCounts *counts_of(AuditSummary *summary, const char *name) {
    void **place = map_place(&summary->arena, &summary->policy_index, name, strlen(name));
    if (!*place) {
        PolicyCounts *counts = *place = ARENA_NEW(&summary->arena, PolicyCounts);
        counts->name = arena_strdup(&summary->arena, name);
        vec_push(&summary->arena, &summary->policies, counts);
    }
    return *place;
}

// The summary's own copy of `wanted`, or NULL if there is no room for another.
static Finding *finding_like(Line *line, Finding wanted) {
    AuditSummary *summary = line->summary;
    Arena *arena = &summary->arena;
    const char *key =
        arena_printf(&line->scratch, "%s\n%d\n%s\n%s\n%s", wanted.what, wanted.observed,
                     wanted.policy ?: "", wanted.reason ?: "", line->shape);
    Finding *finding = map_get(&summary->finding_index, key);
    if (finding || summary->findings.count == AUDIT_SUMMARY_MAX_FINDINGS)
        return finding;
    finding = arena_copy(arena, &wanted, sizeof wanted);
    finding->policy = arena_strdup(arena, wanted.policy);
    finding->reason = arena_strdup(arena, wanted.reason);
    finding->shape = arena_strdup(arena, line->shape);
    map_put(arena, &summary->finding_index, key, finding);
    vec_push(arena, &summary->findings, finding);
    return finding;
}

// The log's times are all in UTC and of one form, so they compare as text.
static void extend_period(Period *period, const char *time) {
    if (time && (!period->first[0] || strcmp(time, period->first) < 0))
        (void)snprintf(period->first, sizeof period->first, "%s", time);
    if (time && strcmp(time, period->last) > 0)
        (void)snprintf(period->last, sizeof period->last, "%s", time);
}

static void add_finding(Line *line, Finding wanted) {
    if (!line->shape)
        line->shape = shape_of(&line->scratch, field(line, "statement") ?: "");
    Finding *finding = finding_like(line, wanted);
    if (!finding) {
        line->summary->left_out++;
        return;
    }
    Arena *arena = &line->summary->arena;
    const char *user = field(line, "user");
    finding->count++;
    extend_period(&finding->period, field(line, "time"));
    if (user && finding->users.count < MAX_USERS && vec_find_text(finding->users, user) < 0)
        vec_push(arena, &finding->users, arena_strdup(arena, user));
}

static void add_enforced(Line *line, Outcome outcome) {
    const json_t *policies = json_object_get(line->fields, "policies");
    const char *stopper = field(line, "stopped_by");
    for (size_t i = 0; i < json_array_size(policies); i++)
        counts_of(line->summary, json_string_value(json_array_get(policies, i)) ?: "")->enforced++;
    if (outcome == OUTCOME_REFUSED)
        add_finding(line, (Finding){.what = "refused", .reason = field(line, "reason")});
    if (outcome == OUTCOME_STOPPED)
        add_finding(line, (Finding){.what = "stopped", .policy = stopper});
    if (outcome == OUTCOME_STOPPED && stopper)
        counts_of(line->summary, stopper)->stopped++;
}

static void add_observed(Line *line) {
    json_t *observed = json_object_get(line->fields, "observed"), *value;
    const char *policy;
    json_object_foreach(observed, policy, value) {
        ObservedWord word = 0;
        while (word < WORD_UNKNOWN &&
               !text_equal(json_string_value(value), audit_summary_words[word]))
            word++;
        counts_of(line->summary, policy)->observed[word]++;
        if (word != WORD_PASSED)
            add_finding(
                line,
                (Finding){.what = audit_summary_words[word], .observed = true, .policy = policy});
    }
}

// Lines without an outcome, such as those of approvals, are about no statement.
static void add_statement(Line *line) {
    Outcome outcome = 0;
    while (outcome < OUTCOME_COUNT &&
           !text_equal(field(line, "outcome"), metrics_outcome_name(outcome)))
        outcome++;
    if (outcome == OUTCOME_COUNT)
        return;
    line->summary->statements++;
    line->summary->outcomes[outcome]++;
    extend_period(&line->summary->period, field(line, "time"));
    add_enforced(line, outcome);
    add_observed(line);
}

void audit_summary_add(AuditSummary *summary, const char *text, size_t length) {
    if (strspn(text, " \t\r\n") >= length)
        return;
    json_t *fields = json_loadb(text, length, 0, NULL);
    Line line = {.summary = summary, .fields = fields};
    if (field(&line, "time"))
        add_statement(&line);
    else
        summary->unreadable++;
    arena_free(&line.scratch);
    json_decref(fields);
}

static int by_name(const void *a, const void *b) {
    return strcmp((*(PolicyCounts *const *)a)->name, (*(PolicyCounts *const *)b)->name);
}

static int by_count(const void *a, const void *b) {
    const Finding *left = *(Finding *const *)a, *right = *(Finding *const *)b;
    if (left->count != right->count)
        return left->count > right->count ? -1 : 1;
    return strcmp(left->shape, right->shape) ?: strcmp(left->policy ?: "", right->policy ?: "");
}

void audit_summary_sort(AuditSummary *summary) {
    if (summary->policies.count)
        qsort(summary->policies.items, (size_t)summary->policies.count, sizeof(void *), by_name);
    if (summary->findings.count)
        qsort(summary->findings.items, (size_t)summary->findings.count, sizeof(void *), by_count);
}
