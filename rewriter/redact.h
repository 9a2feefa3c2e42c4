// Removes values from text. The backend's errors and notices must not show governed values to the
// client, and the audit log must not show the client's literals. See docs/security.md, "Errors and
// notices".
#pragma once

#include "rewriter/rewriter.h"

// An ErrorResponse or NoticeResponse: each field's text by its code, such as fields['M'], or NULL.
typedef struct Report {
    const char *fields[128];
} Report;

typedef enum RedactResult {
    REDACT_KEPT,    // the report is as it was
    REDACT_CHANGED, // send the changed report, and log the original
    REDACT_STOPPED, // it came from a kill or a checkpoint, and became the policy's error
} RedactResult;

// Redacts, in place, an error of a step that is `redacted`, or of no step (NULL). `parsing` says
// that the error answers a Parse, which reads no rows. A position that is kept still points into
// the text that was sent. On REDACT_STOPPED, `policy_name` gets the policy's name.
RedactResult redact_error(Arena *arena, const Rewriter *rewriter, const Step *step, bool parsing,
                          Report *report, const char **policy_name);
RedactResult redact_notice(Report *report);

// The text with `?` for each number and string, and without comments. It need not be valid SQL.
const char *redact_literals(Arena *arena, const char *sql);
