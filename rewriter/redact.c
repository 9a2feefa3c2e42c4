// A report has one of three fates. It passes whole if the protocol shows that it arose before any
// row was read. Its text is rebuilt from known words if it is of a kind that quotes no row.
// Otherwise its text is withheld.
#include "rewriter/redact.h"

#include "base/text.h"
#include "rewriter/valueless.h"
#include "sql/parse/raw.h"

#include <string.h>

// The codes of a report's fields.
enum {
    FIELD_CODE = 'C',
    FIELD_MESSAGE = 'M',
    FIELD_DETAIL = 'D',
    FIELD_HINT = 'H',
    FIELD_POSITION = 'P',
    FIELD_CONTEXT = 'W',
    FIELD_FILE = 'F',
};

// The fields that every report keeps: its severity, its code, and its place in the server's source,
// which some drivers look at.
#define FIELDS_OF_ANY "SVCFLR"
// The names of the schema, table, column, type and constraint.
#define FIELDS_OF_NAMES "stcdn"

// A context starts with what the backend was doing last. With these, that was its own work. Any
// other may be a function's, which can raise any code with any text in any field.
static const char *const OWN_CONTEXTS[] = {
    "COPY ",
    "SQL statement \"",
    "SQL function \"",
    "JSON data, line ",
    "parallel worker",
    "unnamed portal ",
    "portal \"",
    "while locking ",
    "while updating ",
    "while deleting ",
    "while inserting index ",
    "while rechecking ",
    "while checking ",
};

// With these codes the backend rejects a request itself, and names a statement or a portal.
static const char REQUEST_CODES[] = "08P01 26000 34000 42P03";

static void keep_only(Report *report, const char *codes) {
    for (int code = 1; code < (int)COUNT_OF(report->fields); code++)
        if (!strchr(codes, code))
            report->fields[code] = NULL;
}

static bool has_own_context(const Report *report) {
    const char *context = report->fields[FIELD_CONTEXT];
    for (size_t i = 0; context && i < COUNT_OF(OWN_CONTEXTS); i++)
        if (text_starts_with(context, OWN_CONTEXTS[i]))
            return true;
    return !context;
}

// Whether the error is about a value that the client sent itself: a parameter of a Bind, or a line
// of COPY FROM.
static bool is_about_input(const RedactOrigin *origin, const Report *report) {
    const char *context = report->fields[FIELD_CONTEXT], *code = report->fields[FIELD_CODE];
    if (!context || !code || !text_starts_with(code, "22"))
        return false;
    if (origin->phase == REDACT_PLANNING)
        return text_starts_with(context, "unnamed portal parameter $");
    return origin->step && origin->step->copies_in && text_starts_with(context, "COPY ");
}

// While the backend plans, only an error that points into the statement or rejects the request is
// certain not to come from a function that the planner called.
static bool arose_before_rows(const RedactOrigin *origin, const Report *report) {
    const char *const *field = report->fields;
    if (origin->phase == REDACT_PARSING || text_equal(field[FIELD_FILE], REDACT_OWN_FILE) ||
        is_about_input(origin, report))
        return true;
    return origin->phase == REDACT_PLANNING && !field[FIELD_CONTEXT] &&
           (field[FIELD_POSITION] || text_among(field[FIELD_CODE], REQUEST_CODES));
}

// Rebuilds a report that points at a mistake in the statement, or that valueless.h lists. Returns
// false for any other. Only a mistake keeps its detail, which otherwise is where values are.
static bool rebuild(Arena *arena, const RedactOrigin *origin, Report *report) {
    const char **field = report->fields;
    Wording wording = {.texts = vec_copy(arena, origin->texts),
                       .catalog = rewriter_catalog(origin->rewriter)};
    Valueless listed = valueless_find(&wording, field[FIELD_CODE], field[FIELD_MESSAGE]);
    bool own = has_own_context(report), mistake = own && field[FIELD_POSITION];
    if (!own) {
        keep_only(report, FIELDS_OF_ANY "M");
        return listed == VALUELESS_FIXED;
    }
    // The list describes PostgreSQL's messages, and only PostgreSQL names its source file.
    if (!mistake && (listed == VALUELESS_NO || !field[FIELD_FILE]))
        return false;
    mistake |=
        text_starts_with(field[FIELD_CODE] ?: "", "42") && !text_equal(field[FIELD_CODE], "42501");
    keep_only(report,
              mistake ? FIELDS_OF_ANY FIELDS_OF_NAMES "MHDP" : FIELDS_OF_ANY FIELDS_OF_NAMES "MH");
    wording.counts = mistake;
    for (const char *code = FIELDS_OF_NAMES; *code; code++)
        vec_push(arena, &wording.texts, field[(int)*code]);
    for (const char *code = "MHD"; *code; code++)
        field[(int)*code] = wording_rebuild(arena, &wording, field[(int)*code]);
    return field[FIELD_MESSAGE] != NULL;
}

static RedactResult compare(const Report *before, const Report *after) {
    for (size_t code = 0; code < COUNT_OF(before->fields); code++)
        if (before->fields[code] && !text_equal(before->fields[code], after->fields[code]))
            return REDACT_CHANGED;
    return REDACT_KEPT;
}

static void put_error(Arena *arena, const Error *error, Report *report) {
    keep_only(report, "SV");
    report->fields[FIELD_CODE] = arena_strdup(arena, error->sqlstate);
    report->fields[FIELD_MESSAGE] = arena_strdup(arena, error->message);
    report->fields[FIELD_DETAIL] = error->detail[0] ? arena_strdup(arena, error->detail) : NULL;
    report->fields[FIELD_HINT] = error->hint[0] ? arena_strdup(arena, error->hint) : NULL;
}

// PostgreSQL quotes the value of a failed cast in its message. Umbra's relatives make it the whole
// detail.
static const char *text_with_marker(const Report *report) {
    const char *detail = report->fields[FIELD_DETAIL];
    return detail && *detail == '\'' && text_equal(report->fields[FIELD_CODE], "22P02")
               ? detail
               : report->fields[FIELD_MESSAGE];
}

// Turns an error that the rewritten statement raised on purpose into a stop or a refusal. Returns
// REDACT_KEPT for any other.
static RedactResult translate_marker(Arena *arena, const RedactOrigin *origin, Report *report,
                                     Stop *stop) {
    const PolicySet *policies = rewriter_policies(origin->rewriter);
    const char *message = text_with_marker(report), *rest = NULL;
    const char *marker = message && !report->fields[FIELD_POSITION]
                             ? marker_read(arena, message, origin->tag, &rest)
                             : NULL;
    if (!marker)
        return REDACT_KEPT;
    Error error = {0};
    bool stops = enforce_translate_stop(arena, policies, marker, rest, stop, &error);
    if (!stops && !policy_set_translate_refusal(policies, marker, &error))
        return REDACT_KEPT;
    put_error(arena, &error, report);
    return stops ? REDACT_STOPPED : REDACT_CHANGED;
}

RedactResult redact_error(Arena *arena, const RedactOrigin *origin, Report *report, Stop *stop) {
    const char **field = report->fields;
    RedactResult translated = translate_marker(arena, origin, report, stop);
    if (translated != REDACT_KEPT)
        return translated;
    const Report original = *report;
    // Umbra's relatives quote the rewritten statement, with its markers and the policies'
    // constants.
    if (field[FIELD_DETAIL] && text_starts_with(field[FIELD_DETAIL], "\nline "))
        field[FIELD_DETAIL] = NULL;
    if (arose_before_rows(origin, report))
        return compare(&original, report);
    if (!rebuild(arena, origin, report)) {
        keep_only(report, FIELDS_OF_ANY);
        field[FIELD_MESSAGE] = "pgweir: the statement failed, and the error's text is withheld";
        field[FIELD_DETAIL] = "It may hold a governed value. The proxy's log has it.";
        field[FIELD_HINT] = "The SQLSTATE is the original one. Look for a cast, a function or a "
                            "constraint that some row does not fit.";
        return REDACT_CHANGED;
    }
    if (!origin->step || !origin->step->governed || !text_equal(field[FIELD_CODE], "42501"))
        return compare(&original, report);
    field[FIELD_HINT] = "pgweir expands views and checks policies with your own privileges, "
                        "which must cover the base tables, what the policies read, and the "
                        "sequence of an identity column that they need.";
    return REDACT_CHANGED;
}

RedactResult redact_notice(Arena *arena, const RedactOrigin *origin, Report *report) {
    if (origin->phase == REDACT_PARSING)
        return REDACT_KEPT;
    const Report original = *report;
    if (rebuild(arena, origin, report))
        return compare(&original, report);
    keep_only(report, FIELDS_OF_ANY);
    report->fields[FIELD_MESSAGE] =
        "pgweir: a notice is withheld, since it may hold a governed value";
    return REDACT_CHANGED;
}

const char *redact_literals(Arena *arena, const char *sql) {
    Vec tokens = {0};
    Error error = {0};
    Buf out = {0};
    bool whole = raw_scan(arena, sql, &tokens, &error);
    if (!whole) { // then only what comes before the bad token is shown
        sql = arena_strndup(arena, sql, error.position > 0 ? error.position - 1 : 0);
        if (!raw_scan(arena, sql, &tokens, &error))
            sql = "";
    }
    int done = 0;
    VEC_EACH (const RawToken, token, tokens) {
        if (token->kind == RAW_TOKEN_OTHER)
            continue;
        buf_add(&out, sql + done, token->start - done);
        buf_add_char(&out, token->kind == RAW_TOKEN_LITERAL ? '?' : ' ');
        done = token->start + token->length;
    }
    buf_printf(&out, "%s%s", sql + done, whole ? "" : "?");
    return buf_finish(&out, arena);
}
