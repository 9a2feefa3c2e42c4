// Sums up the lines of an audit log, by policy and by the shape of their statements, for
// `pgweir report`.
#pragma once

#include "base/map.h"
#include "base/vec.h"
#include "proxy/observe/metrics.h"

enum {
    AUDIT_SUMMARY_MAX_FINDINGS = 100000,
    AUDIT_SUMMARY_SHAPE_LENGTH = 4096, // only so many characters of a statement make its shape
};

// The words of a line's `observed`.
typedef enum ObservedWord {
    WORD_PASSED,
    WORD_VIOLATED,
    WORD_APPLIED,
    WORD_REFUSED,
    WORD_UNKNOWN,
    WORD_COUNT,
} ObservedWord;

extern const char *const audit_summary_words[WORD_COUNT];

typedef struct Period {
    char first[32], last[32]; // times, as in the log
} Period;

typedef struct PolicyCounts {
    const char *name;
    int64_t enforced, stopped; // statements that it applied to, and those that it stopped
    int64_t observed[WORD_COUNT];
} PolicyCounts;

// Statements of one shape that were denied in one way, or would have been.
typedef struct Finding {
    const char *what; // "stopped", "refused", or what an observed policy said: "violated" and so on
    bool observed;
    const char *policy, *reason; // or NULL
    const char *shape;           // without literals, and with each list of them as one "?, ..."
    int64_t count;
    Period period;
    Vec users; // of text: the first few
} Finding;

// A zeroed summary is empty. Free its arena.
typedef struct AuditSummary {
    Arena arena;
    int64_t statements, outcomes[OUTCOME_COUNT];
    int64_t unreadable; // lines that are not the audit log's
    int64_t left_out;   // statements whose findings were too many to keep
    Period period;
    Vec policies, findings;
    Map policy_index, finding_index;
} AuditSummary;

// `text` is one line of the log.
void audit_summary_add(AuditSummary *summary, const char *text, size_t length);
// Puts the policies in the order of their names, and the most frequent findings first.
void audit_summary_sort(AuditSummary *summary);
