#include "rewriter/redact.h"

#include "base/text.h"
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
    FIELD_ROUTINE = 'R',
};

// The fields that every report keeps: its severity, its code, and its place in the server's source,
// which some drivers look at.
#define FIELDS_OF_ANY "SVCFLR"
// Those, the message, and the names of the schema, table, column, type and constraint.
#define FIELDS_WITH_MESSAGE FIELDS_OF_ANY "Mstcdn"

// PostgreSQL's source files that analyse and plan a statement, and so see no rows. The lookup of
// types is left out, because a cast to regtype runs it on a value.
static const char ANALYSIS_FILES[] =
    "analyze.c createas.c initsplan.c joinrels.c parse_agg.c parse_clause.c parse_coerce.c "
    "parse_collate.c parse_cte.c parse_expr.c parse_func.c parse_merge.c parse_oper.c "
    "parse_param.c parse_relation.c parse_target.c plancache.c plancat.c planner.c prepare.c "
    "prepunion.c rewriteHandler.c";

// With these SQLSTATE classes, codes and routines, PostgreSQL's message holds at most the names of
// objects. The detail may still hold values.
static const char VALUELESS_CLASSES[] = "08 21 23 25 26 2D 34 3B 40 53 57";
static const char VALUELESS_CODES[] = "22001 22012 2201W 2201X 42P03 42P07 55P03";
static const char VALUELESS_ROUTINES[] =
    "aclcheck_error aclcheck_error_col CheckAttributeNamesTypes CheckAttributeType "
    "DoPortalRunFetch "
    "ExecWithCheckOptions get_relation_constraint_attnos MergeAttributes nextval_internal "
    "PortalRun";
static const char *const VALUELESS_MESSAGES[] = {"smallint out of range", "integer out of range",
                                                 "bigint out of range", "numeric field overflow"};

static void keep_only(Report *report, const char *codes) {
    for (int code = 1; code < (int)COUNT_OF(report->fields); code++)
        if (!strchr(codes, code))
            report->fields[code] = NULL;
}

// Whether the error arose while the statement was analysed. Such errors have a position, or come
// from one of the files above. A function that parses a value may give a position too, but its
// error also has a context.
static bool is_from_analysis(const Report *report) {
    const char *const *field = report->fields;
    return !field[FIELD_CONTEXT] &&
           (field[FIELD_POSITION] || text_among(field[FIELD_FILE], ANALYSIS_FILES));
}

// Whether the error is about a value that the client sent itself: a parameter, or a line of COPY.
static bool is_about_input(const Report *report) {
    const char *context = report->fields[FIELD_CONTEXT], *code = report->fields[FIELD_CODE];
    return context && code && text_starts_with(code, "22") &&
           (text_starts_with(context, "unnamed portal parameter $") ||
            text_starts_with(context, "COPY "));
}

static bool has_valueless_message(const Report *report) {
    const char *code = report->fields[FIELD_CODE], *file = report->fields[FIELD_FILE];
    // A procedural language can raise any code with any text, and a foreign server can pass such an
    // error on. So their codes prove nothing.
    if (!code || !code[0] || !file || text_starts_with(file, "pl") ||
        text_among(file, "connection.c dblink.c"))
        return false;
    for (size_t i = 0; i < COUNT_OF(VALUELESS_MESSAGES); i++)
        if (text_equal(report->fields[FIELD_MESSAGE], VALUELESS_MESSAGES[i]))
            return true;
    return text_among((char[]){code[0], code[1], '\0'}, VALUELESS_CLASSES) ||
           text_among(code, VALUELESS_CODES) ||
           text_among(report->fields[FIELD_ROUTINE], VALUELESS_ROUTINES);
}

static void put_error(Arena *arena, const Error *error, Report *report) {
    keep_only(report, "SV");
    report->fields[FIELD_CODE] = arena_strdup(arena, error->sqlstate);
    report->fields[FIELD_MESSAGE] = arena_strdup(arena, error->message);
    report->fields[FIELD_DETAIL] = error->detail[0] ? arena_strdup(arena, error->detail) : NULL;
    report->fields[FIELD_HINT] = error->hint[0] ? arena_strdup(arena, error->hint) : NULL;
}

RedactResult redact_error(Arena *arena, const Rewriter *rewriter, const Step *step, bool parsing,
                          Report *report, const char **policy_name) {
    const char **field = report->fields;
    Error stop = {0};
    if (field[FIELD_MESSAGE] && !field[FIELD_POSITION] &&
        enforce_translate_stop(arena, rewriter_policies(rewriter), field[FIELD_MESSAGE],
                               policy_name, &stop)) {
        put_error(arena, &stop, report);
        return REDACT_STOPPED;
    }
    if (field[FIELD_MESSAGE] &&
        policy_set_translate_refusal(rewriter_policies(rewriter), field[FIELD_MESSAGE], &stop)) {
        put_error(arena, &stop, report);
        return REDACT_CHANGED;
    }
    if (parsing || is_from_analysis(report) || is_about_input(report))
        return REDACT_KEPT;
    if (!has_valueless_message(report)) {
        keep_only(report, FIELDS_OF_ANY);
        field[FIELD_MESSAGE] = "pgweir: the statement failed, and the error's text is withheld";
        field[FIELD_DETAIL] = "It may hold a governed value. The proxy's log has it.";
        field[FIELD_HINT] = "The SQLSTATE is the original one. Look for a cast, a function or a "
                            "constraint that some row does not fit.";
        return REDACT_CHANGED;
    }
    bool lacks_grant = step && step->governed && text_equal(field[FIELD_CODE], "42501");
    if (!lacks_grant && !field[FIELD_DETAIL] && !field[FIELD_CONTEXT])
        return REDACT_KEPT;
    keep_only(report, FIELDS_WITH_MESSAGE);
    if (lacks_grant)
        field[FIELD_HINT] = "pgweir expands views and checks policies with your own privileges, "
                            "which must cover the base tables, what the policies read, and the "
                            "sequence of an identity column that they need.";
    return REDACT_CHANGED;
}

RedactResult redact_notice(Report *report) {
    const char **field = report->fields;
    if (has_valueless_message(report) && !field[FIELD_DETAIL] && !field[FIELD_CONTEXT])
        return REDACT_KEPT;
    keep_only(report, FIELDS_OF_ANY);
    field[FIELD_MESSAGE] = "pgweir: a notice is withheld, since it may hold a governed value";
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
