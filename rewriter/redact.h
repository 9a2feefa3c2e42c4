// Keeps values out of text: governed ones out of the backend's errors and notices, and the
// client's out of the audit log.
#pragma once

#include "rewriter/rewriter.h"

// An ErrorResponse or NoticeResponse: each field's text by its code, such as fields['M'], or NULL.
typedef struct Report {
    const char *fields[128];
} Report;

typedef enum RedactResult {
    REDACT_KEPT,    // the report is as it was
    REDACT_CHANGED, // send it as it is now, and log the original
    REDACT_STOPPED, // it was a kill or a checkpoint, and now says so
} RedactResult;

// For an error of a masked step. `step` is NULL if there is none. `parsing` says that it answers a
// Parse, which reads no rows. A position that is kept still points into the text that was sent.
// On REDACT_STOPPED, `policy_name` gets the policy's name.
RedactResult redact_error(Arena *arena, const Rewriter *rewriter, const Step *step, bool parsing,
                          Report *report, const char **policy_name);
RedactResult redact_notice(Report *report);

// The text with `?` for each number and string, and without comments. It need not be valid SQL.
const char *redact_literals(Arena *arena, const char *sql);
