// Prints round the places where SQL Server's meaning is not PostgreSQL's.
#include "sql/dialect/emit/sqlserver.h"

#include "base/text.h"
#include "sql/dialect/common/constant.h"
#include "sql/dialect/reshape/decimals.h"
#include "sql/dialect/typing/routines.h"

#include <stdlib.h>
#include <string.h>
#include <time.h>

enum {
    MAX_SEPARATOR_BYTES = 4000
};

// SQL Server ignores trailing zero bytes in a comparison, so bytes are compared in hexadecimal. It
// sorts a UUID by its last six bytes first, so that is sorted as text.
#define HEX_BEFORE "(CONVERT(VARCHAR(MAX), "
#define HEX_AFTER ", 2)" DIALECT_BINARY_COLLATION ")"
#define HEX(bytes) HEX_BEFORE bytes HEX_AFTER
#define SPELT_BEFORE "(CAST("
#define SPELT_AFTER " AS VARCHAR(36))" DIALECT_BINARY_COLLATION ")"
#define SPELT(uuid) SPELT_BEFORE uuid SPELT_AFTER

static bool is_sqlserver(const Emitter *e) {
    return e->dialect->id == DIALECT_SQLSERVER;
}

// The other scans also lock the gaps between rows, so that any two of them agree. The target does
// not, because HOLDLOCK would keep a snapshot transaction from noticing a conflict.
const char *sqlserver_lock(const Emitter *e, const Range *scan) {
    const Query *write = e->root;
    if (!is_sqlserver(e) || !write ||
        (write->kind != QUERY_UPDATE && write->kind != QUERY_DELETE) || scan->kind != RANGE_TABLE ||
        scan->relation != write->target->relation)
        return "";
    return scan == write->target ? " WITH (UPDLOCK)" : " WITH (UPDLOCK, HOLDLOCK)";
}

Around sqlserver_key(const Emitter *e, const Type *type, bool sorted) {
    const char *name = is_sqlserver(e) ? routines_type_name(type) : NULL;
    if (text_equal(name, "text")) // 'a' would equal 'a '
        return (Around){"(", " + NCHAR(1))"};
    if (text_equal(name, "bytea"))
        return (Around){HEX_BEFORE, HEX_AFTER};
    if (text_equal(name, "uuid") && sorted)
        return (Around){SPELT_BEFORE, SPELT_AFTER};
    return (Around){"", ""};
}

// ---- Templates

// The templates that depend on the type of the first argument. NULL refuses.
static const struct {
    const char *names, *type, *template;
} by_type[] = {
    {"= <> < <= > >=", "bytea", "?(" HEX("$1") " $n " HEX("$2") ")"},
    {"count", "bytea", "COUNT_BIG[" HEX("$1") "]"},
    {"min max", "bytea", "CONVERT(VARBINARY(MAX), $n[" HEX("$1") "], 2)"},
    {"NULLIF", "bytea", "CASE WHEN " HEX("$1") " = " HEX("$2") " THEN NULL ELSE $1 END"},
    {"NULLIF", "text", "CASE WHEN $1 + NCHAR(1) = $2 + NCHAR(1) THEN NULL ELSE $1 END"},
    {"< <= > >=", "uuid", "?(" SPELT("$1") " $n " SPELT("$2") ")"},
    {"min max", "uuid", "CAST($n[" SPELT("$1") "] AS $T)"},
    {"GREATEST LEAST", "bytea", NULL},
    {"GREATEST LEAST", "uuid", NULL},
};

// The separator must be a bare literal, and the result is cut short unless the value is a MAX type.
static const char *string_agg_template(Emitter *e, const Expr *call) {
    const Expr *separator = tree_arg(call, 1);
    const Expr *literal = constant_without_casts(separator);
    const char *text = literal->kind == EXPR_NULL ? "" : literal->text;
    bool plain = literal->kind == EXPR_NULL || literal->kind == EXPR_STRING;
    for (; separator != literal; separator = tree_arg(separator, 0))
        plain &= type_is(separator->type, "text varchar") && !separator->type->modifiers.count;
    if (call->distinct || call->window)
        dialect_refuse(e->t, "string_agg with %s", call->distinct ? "DISTINCT" : "OVER");
    else if (!plain || strlen(text) > MAX_SEPARATOR_BYTES || strstr(text, "\\\n") ||
             strstr(text, "\\\r"))
        dialect_refuse(e->t, "a separator of string_agg that is not a short constant");
    if (error_is_set(e->t->error))
        return NULL;
    Buf template = {0};
    buf_add_text(&template, "string_agg[CAST($1 AS $T), N'");
    for (const char *c = text; *c; c++) {
        buf_add_char(&template, *c);
        if (*c == '\'' || *c == '$')
            buf_add_char(&template, *c);
    }
    buf_add_text(&template, "']");
    return buf_finish(&template, e->t->arena);
}

// A double has no remainder there, and only six digits as text.
static void refuse_doubles(Emitter *e, const Expr *expr, const char *what) {
    VEC_EACH (const Expr, arg, expr->args)
        if (type_is(arg->type, "numeric") && decimals_scale(e->t, arg) == DECIMALS_INEXACT)
            dialect_refuse(e->t, "%s of a quotient or an average that is not rounded first", what);
}

const char *sqlserver_template(Emitter *e, Expr *expr) {
    if (!is_sqlserver(e) || !expr->args.count)
        return NULL;
    if (expr->kind == EXPR_CAST) {
        if (text_equal(routines_type_name(expr->type), "text"))
            refuse_doubles(e, expr, "the text");
        return NULL;
    }
    if (text_among(expr->text, "% mod"))
        refuse_doubles(e, expr, "the remainder");
    if (text_equal(expr->text, "string_agg") && expr->args.count == 2)
        return string_agg_template(e, expr);
    const char *type = routines_type_name(tree_arg(expr, 0)->type);
    for (size_t i = 0; i < COUNT_OF(by_type); i++) {
        if (!text_equal(type, by_type[i].type) || !text_among(expr->text, by_type[i].names))
            continue;
        if (!by_type[i].template)
            dialect_refuse(e->t, "%s of %s", expr->text, type);
        return by_type[i].template;
    }
    return NULL;
}

void sqlserver_check_frame(Emitter *e, const Window *window) {
    if (is_sqlserver(e) && text_equal(window->frame, "GROUPS"))
        dialect_refuse(e->t, "a GROUPS frame");
    if (is_sqlserver(e) && text_equal(window->frame, "RANGE") &&
        (window->start_offset || window->end_offset))
        dialect_refuse(e->t, "a RANGE frame with an offset");
}

// ---- Constants

// Reads an offset such as +02, -0330 or +05:45, in minutes.
static bool read_offset(const char *zone, int *minutes) {
    struct tm parts = {0};
    const char *end = strptime(zone + 1, "%H", &parts);
    if (end && *end && *end != ' ')
        end = strptime(end + (*end == ':'), "%M", &parts);
    *minutes = (*zone == '-' ? -1 : 1) * (parts.tm_hour * 60 + parts.tm_min);
    return end && !end[strspn(end, " ")];
}

// Reads a date and a time up to its minutes, and returns the rest. NULL if there is no such day.
static const char *read_minute(const char *text, struct tm *parts) {
    const char *rest = strptime(text, " %Y-%m-%d", parts);
    rest = rest ? strptime(rest + (*rest == 'T'), " %H:%M", parts) : NULL;
    int day = parts->tm_mday;
    (void)timegm(parts);
    return parts->tm_mday == day ? rest : NULL;
}

const char *sqlserver_in_utc(Emitter *e, const char *text) {
    const char *day_end = strptime(text, " %Y-%m-%d", &(struct tm){0});
    const char *clock = day_end ? day_end : strchr(text, ':');
    const char *zone = clock ? strpbrk(clock, "+-") : NULL;
    if (!is_sqlserver(e) || !zone)
        return text;
    struct tm at = {0};
    const char *seconds = read_minute(text, &at);
    int offset, length = seconds ? (int)strspn(seconds, ":.0123456789") : 0;
    if (!seconds || seconds + length + strspn(seconds + length, " ") != zone ||
        !read_offset(zone, &offset)) {
        dialect_refuse(e->t, "a timestamp that is not like 2024-01-31 10:20:30+02");
        return text;
    }
    at.tm_min -= offset;
    (void)timegm(&at);
    return arena_printf(e->t->arena, "%04d-%02d-%02d %02d:%02d%.*s+00:00", at.tm_year + 1900,
                        at.tm_mon + 1, at.tm_mday, at.tm_hour, at.tm_min, length, seconds);
}
