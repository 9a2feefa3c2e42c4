// Reads the logs a line at a time, so they may be of any size, and prints their summary as text or
// JSON.
#include "proxy/cli/report.h"

#include "base/text.h"
#include "proxy/cli/audit_summary.h"

#include <errno.h>
#include <inttypes.h>
#include <jansson.h>
#include <stdlib.h>
#include <string.h>

enum {
    SHOWN_FINDINGS = 20, // under each heading
    SHOWN_CHARACTERS = 300,
};

#define BYTE_ORDER_MARK "\xEF\xBB\xBF"

static bool read_log(const char *path, AuditSummary *summary, Error *error) {
    FILE *file = text_equal(path, "-") ? stdin : fopen(path, "re");
    char *line = NULL;
    size_t capacity = 0;
    int64_t statements = summary->statements, unreadable = summary->unreadable;
    for (ssize_t length; file && (length = getline(&line, &capacity, file)) > 0;) {
        size_t mark = text_starts_with(line, BYTE_ORDER_MARK) ? strlen(BYTE_ORDER_MARK) : 0;
        audit_summary_add(summary, line + mark, (size_t)length - mark);
    }
    if (!file || ferror(file)) {
        error_set(error, SQLSTATE_CONFIG, "cannot read %s: %s", path, strerror(errno));
    } else if (summary->statements == statements && summary->unreadable > unreadable) {
        error_set(error, SQLSTATE_CONFIG, "%s has no line of an audit log", path);
        error_hint(error, "Give the file that audit_log names, in UTF-8 and not compressed.");
    }
    if (file && file != stdin)
        (void)fclose(file);
    free(line);
    return !error_is_set(error);
}

static void print_totals(const AuditSummary *summary) {
    const int64_t *outcomes = summary->outcomes;
    printf("%" PRId64 " statement%s", summary->statements, summary->statements == 1 ? "" : "s");
    if (summary->statements) {
        cli_print_text(" from ", summary->period.first, "");
        cli_print_text(" to ", summary->period.last, "");
    }
    printf("\n%" PRId64 " ran, %" PRId64 " stopped, %" PRId64 " refused, %" PRId64
           " failed, %" PRId64 " lost\n",
           outcomes[OUTCOME_PASSED] + outcomes[OUTCOME_ENFORCED], outcomes[OUTCOME_STOPPED],
           outcomes[OUTCOME_REFUSED], outcomes[OUTCOME_FAILED], outcomes[OUTCOME_LOST]);
}

static bool was_observed(const PolicyCounts *counts) {
    return memcmp(counts->observed, (int64_t[WORD_COUNT]){0}, sizeof counts->observed) != 0;
}

static void print_enforced(const AuditSummary *summary) {
    const char *heading = "\nEnforced policies\n  statements     stopped  policy\n";
    VEC_EACH (PolicyCounts, counts, summary->policies) {
        if (!counts->enforced && !counts->stopped)
            continue;
        printf("%s%12" PRId64 "%12" PRId64, heading, counts->enforced, counts->stopped);
        cli_print_text("  ", counts->name, "\n");
        heading = "";
    }
}

static void print_observed(const AuditSummary *summary) {
    const char *heading = "\nObserved policies\n"
                          "    passed  violated   applied   refused   unknown  policy\n";
    VEC_EACH (PolicyCounts, counts, summary->policies) {
        if (!was_observed(counts))
            continue;
        printf("%s", heading);
        for (int word = 0; word < WORD_COUNT; word++)
            printf("%10" PRId64, counts->observed[word]);
        cli_print_text("  ", counts->name, "\n");
        heading = "";
    }
}

static void print_finding(const Finding *finding) {
    Arena arena = {0};
    size_t length = strlen(finding->shape);
    size_t shown = text_utf8_skip(finding->shape, length, SHOWN_CHARACTERS);
    printf("%10" PRId64, finding->count);
    cli_print_text("  ", finding->policy ?: finding->reason ?: "no reason was logged", "");
    VEC_EACH (char, user, finding->users)
        cli_print_text(user_at ? ", " : " (sent by ", user,
                       user_at == finding->users.count - 1 ? ")" : "");
    cli_print_text("\n            ", arena_strndup(&arena, finding->shape, shown),
                   shown < length ? " ...\n" : "\n");
    arena_free(&arena);
}

static void print_findings(const AuditSummary *summary, const char *heading, const char *what,
                           bool observed) {
    int count = 0;
    VEC_EACH (Finding, finding, summary->findings) {
        if (!text_equal(finding->what, what) || finding->observed != observed)
            continue;
        if (!count)
            printf("\n%s\n", heading);
        if (++count <= SHOWN_FINDINGS)
            print_finding(finding);
    }
    if (count > SHOWN_FINDINGS)
        printf("            and %d rarer shapes, which --json lists\n", count - SHOWN_FINDINGS);
}

static void print_text(const AuditSummary *summary) {
    print_totals(summary);
    print_enforced(summary);
    print_observed(summary);
    print_findings(summary, "Stopped", "stopped", false);
    print_findings(summary, "Refused", "refused", false);
    print_findings(summary, "Would have been stopped or altered (violated)", "violated", true);
    print_findings(summary, "Would have been refused", "refused", true);
    print_findings(summary, "Would have had rows hidden or masked (applied)", "applied", true);
    print_findings(summary, "Could not be judged (unknown)", "unknown", true);
}

static json_t *json_policy(const PolicyCounts *counts) {
    json_t *observed = json_object();
    for (int word = 0; word < WORD_COUNT; word++)
        json_object_set_new(observed, audit_summary_words[word],
                            json_integer(counts->observed[word]));
    return json_pack("{s:s, s:I, s:I, s:o}", "name", counts->name, "statements",
                     (json_int_t)counts->enforced, "stopped", (json_int_t)counts->stopped,
                     "observed", observed);
}

static json_t *json_finding(const Finding *finding) {
    json_t *users = json_array();
    VEC_EACH (char, user, finding->users)
        json_array_append_new(users, json_string(user));
    return json_pack("{s:s, s:I, s:s, s:s*, s:s*, s:o, s:s, s:s}", "statement", finding->shape,
                     "count", (json_int_t)finding->count,
                     finding->observed ? "observed" : "outcome", finding->what, "policy",
                     finding->policy, "reason", finding->reason, "users", users, "first",
                     finding->period.first, "last", finding->period.last);
}

static void print_json(const AuditSummary *summary) {
    json_t *outcomes = json_object(), *policies = json_array(), *shapes = json_array();
    for (Outcome outcome = 0; outcome < OUTCOME_COUNT; outcome++)
        json_object_set_new(outcomes, metrics_outcome_name(outcome),
                            json_integer(summary->outcomes[outcome]));
    VEC_EACH (PolicyCounts, counts, summary->policies)
        json_array_append_new(policies, json_policy(counts));
    VEC_EACH (Finding, finding, summary->findings)
        json_array_append_new(shapes, json_finding(finding));
    json_t *root = json_pack("{s:I, s:o, s:o, s:o}", "statements", (json_int_t)summary->statements,
                             "outcomes", outcomes, "policies", policies, "shapes", shapes);
    json_dumpf(root, stdout, JSON_INDENT(2) | JSON_ENSURE_ASCII);
    putchar('\n');
    json_decref(root);
}

int report_command(const Arguments *arguments) {
    AuditSummary summary = {0};
    Error error = {0};
    VEC_EACH (char, path, arguments->operands)
        if (!read_log(path, &summary, &error))
            break;
    audit_summary_sort(&summary);
    if (!error_is_set(&error)) {
        (arguments->json ? print_json : print_text)(&summary);
        if (summary.unreadable)
            (void)fprintf(stderr, "warning: lines that are not the audit log's: %" PRId64 "\n",
                          summary.unreadable);
        if (summary.left_out)
            (void)fprintf(stderr, "warning: only the first %d shapes are listed\n",
                          AUDIT_SUMMARY_MAX_FINDINGS);
    }
    arena_free(&summary.arena);
    return error_is_set(&error) ? cli_fail(&error) : EXIT_SUCCESS;
}
