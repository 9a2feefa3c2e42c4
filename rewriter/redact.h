// Removes values from text. The backend's errors and notices must not show governed values to the
// client, and the audit log must not show the client's literals. See docs/security.md, "Errors and
// notices".
#pragma once

#include "rewriter/enforce/common/marker.h"
#include "rewriter/rewriter.h"

// An ErrorResponse or NoticeResponse: each field's text by its code, such as fields['M'], or NULL.
typedef struct Report {
    const char *fields[128];
} Report;

// The source file that the emulator of another engine names in an error of its own, which it found
// without the engine.
#define REDACT_OWN_FILE "pgweir"

// How far the backend can have come with a statement, as the protocol shows it.
typedef enum RedactPhase {
    REDACT_RUNNING, // it may have read rows
    // It has not begun to scan: it answers a Bind, or has not yet described the rows of a plain
    // SELECT. But the planner reads statistics, and calls stable functions.
    REDACT_PLANNING,
    REDACT_PARSING, // it answers a Parse, a Describe or a PREPARE, which run nothing
} RedactPhase;

// What is known of the statement that a report comes from.
typedef struct RedactOrigin {
    const Rewriter *rewriter;
    const Step *step; // NULL if it is not known
    RedactPhase phase;
    Vec texts;            // of text: the statement as the client wrote it, and as it was rewritten
    const MarkerTag *tag; // that of its markers; NULL if it may finish another statement's work
} RedactOrigin;

typedef enum RedactResult {
    REDACT_CHANGED, // send the changed report, and log the original
    REDACT_KEPT,    // the report is as it was
    REDACT_STOPPED, // it came from a kill or a checkpoint, and became the policy's error
} RedactResult;

// Redacts, in place, an error of a step that is `redacted`, or of no step. A position that is kept
// still points into the text that was sent. On REDACT_STOPPED, it fills in `stop`.
RedactResult redact_error(Arena *arena, const RedactOrigin *origin, Report *report, Stop *stop);
RedactResult redact_notice(Arena *arena, const RedactOrigin *origin, Report *report);

// The text with `?` for each number and string, and without comments. It need not be valid SQL.
const char *redact_literals(Arena *arena, const char *sql);
