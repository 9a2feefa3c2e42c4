#include "proxy/connection/reported.h"

#include "base/memory.h"

#include <stdlib.h>
#include <strings.h>

enum {
    LEXING_COUNT = 2 // the first of NAMES
};

static const char *const NAMES[REPORTED_COUNT] = {
    "client_encoding",
    "standard_conforming_strings",
    "application_name",
    "DateStyle",
    "default_transaction_read_only",
    "IntervalStyle",
    "search_path",
    "TimeZone",
};

void reported_note(Reported *reported, const char *name, const char *value) {
    for (int i = 0; i < REPORTED_COUNT; i++) {
        if (strcasecmp(name, NAMES[i]) != 0)
            continue;
        free(reported->values[i]);
        reported->values[i] = memory_strdup(value);
    }
}

// Writes a string that means the same whatever standard_conforming_strings is.
static void add_string(Buf *sql, const char *text) {
    buf_add_text(sql, "E'");
    for (; *text; text++) {
        if (*text == '\'' || *text == '\\')
            buf_printf(sql, "\\x%02x", *text);
        else
            buf_add_char(sql, *text);
    }
    buf_add_char(sql, '\'');
}

static void add_select(const Reported *reported, int first, int end, Buf *sql) {
    buf_add_text(sql, "SELECT NULL");
    for (int i = first; i < end; i++) {
        if (!reported->values[i])
            continue;
        buf_printf(sql, ", pg_catalog.set_config('%s', ", NAMES[i]);
        add_string(sql, reported->values[i]);
        buf_add_text(sql, ", false)");
    }
}

void reported_add_lexing(const Reported *reported, Buf *sql) {
    add_select(reported, 0, LEXING_COUNT, sql);
}

void reported_add_others(const Reported *reported, Buf *sql) {
    add_select(reported, LEXING_COUNT, REPORTED_COUNT, sql);
}

void reported_free(Reported *reported) {
    for (int i = 0; i < REPORTED_COUNT; i++)
        free(reported->values[i]);
}
