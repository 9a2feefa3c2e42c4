#include "proxy/tester/answer.h"

#include "base/map.h"
#include "base/text.h"
#include "base/unicode.h"

#include <stdlib.h>
#include <string.h>

enum {
    MAX_SHOWN_LINES = 20 // of each kind
};

#define STOPPED "pgweir: stopped by policy \""

// A line without the spaces around its cells, which an editor may add or strip.
static const char *tidy(Arena *arena, const char *line) {
    Buf out = {0};
    for (char *rest = arena_strdup(arena, unicode_reveal(arena, line, false)); rest;) {
        const char *cell = strsep(&rest, "|"), *end = strchr(cell, 0);
        cell = unicode_skip(cell, end, UNICODE_BLANK);
        buf_add(&out, cell, (size_t)(unicode_trim_end(cell, end, UNICODE_BLANK) - cell));
        buf_add_text(&out, rest ? "|" : "");
    }
    return buf_finish(&out, arena);
}

static void add_rows(Arena *arena, Answer *answer, const PGresult *result) {
    answer->has_columns = true;
    for (int row = 0; row < PQntuples(result); row++) {
        Buf line = {0};
        for (int column = 0; column < PQnfields(result); column++)
            buf_printf(&line, "%s%s", column ? "|" : "",
                       PQgetisnull(result, row, column) ? "NULL" : PQgetvalue(result, row, column));
        vec_push(arena, &answer->rows, tidy(arena, buf_finish(&line, arena)));
    }
}

static void add_copied_rows(Arena *arena, Answer *answer, PGconn *connection) {
    answer->has_columns = true;
    for (char *line; PQgetCopyData(connection, &line, 0) > 0; PQfreemem(line)) {
        for (char *c = line; *c; c++)
            *c = (char)(*c == '\t' ? '|' : *c == '\n' && !c[1] ? '\0' : *c);
        vec_push(arena, &answer->rows, tidy(arena, line));
    }
}

static void set_failure(Arena *arena, Answer *answer, const PGresult *result, PGconn *connection) {
    const char *message =
        PQresultErrorField(result, PG_DIAG_MESSAGE_PRIMARY) ?: PQerrorMessage(connection);
    answer->sqlstate = arena_strdup(arena, PQresultErrorField(result, PG_DIAG_SQLSTATE) ?: "08006");
    answer->message = unicode_reveal(arena, message, false);
    answer->failure = answer->sqlstate;
    if (!text_equal(answer->sqlstate, SQLSTATE_REFUSED))
        return;
    if (text_starts_with(message, "pgweir: refused")) {
        answer->failure = "refused";
    } else if (text_starts_with(message, STOPPED) && strlen(message) > strlen(STOPPED)) {
        const char *name = message + strlen(STOPPED);
        answer->stopped_by = arena_strndup(arena, name, strlen(name) - 1);
        answer->failure = tidy(arena, arena_printf(arena, "stopped by %s", answer->stopped_by));
    }
}

Answer answer_fetch(Arena *arena, PGconn *connection, const char *sql) {
    Answer answer = {.tag = ""};
    if (!PQsendQuery(connection, sql))
        set_failure(arena, &answer, NULL, connection);
    for (PGresult *result; (result = PQgetResult(connection)); PQclear(result)) {
        ExecStatusType status = PQresultStatus(result);
        if (status == PGRES_COPY_OUT)
            add_copied_rows(arena, &answer, connection);
        else if (status == PGRES_COPY_IN)
            PQputCopyEnd(connection, "a test has no data for COPY; use INSERT");
        else if (status == PGRES_TUPLES_OK)
            add_rows(arena, &answer, result);
        else if (status != PGRES_COMMAND_OK && !answer.failure)
            set_failure(arena, &answer, result, connection);
        answer.tag = arena_strdup(arena, PQcmdStatus(result));
    }
    return answer;
}

bool answer_has_rows(const Answer *answer) {
    const char *count = strrchr(answer->tag, ' ');
    return !answer->failure && (answer->rows.count || (count && strtol(count, NULL, 10) > 0));
}

static Vec expected_lines(Arena *arena, const Example *example) {
    Vec lines = {0};
    VEC_EACH (char, line, example->expected)
        vec_push(arena, &lines, tidy(arena, line));
    return lines;
}

// Whether this is one of the ways to write the answer's error.
static bool names_failure(Arena *arena, const Answer *answer, const char *line) {
    if (answer->stopped_by &&
        (text_equal(line, "stopped") ||
         text_equal(line, arena_printf(arena, "stopped by \"%s\"", answer->stopped_by))))
        return true;
    return text_equal(line, answer->failure) || text_equal(line, answer->sqlstate);
}

// The answer as lines, in the form that `expected` has chosen: rows, a tag, or rows and then a tag.
static Vec lines_of(Arena *arena, const Answer *answer, Vec expected) {
    const char *last = expected.count ? expected.items[expected.count - 1] : "";
    if (answer->failure)
        return VEC_OF(arena, names_failure(arena, answer, last) ? last : answer->failure);
    bool wants_tag =
        text_equal(last, answer->tag) && *last && vec_find_text(answer->rows, last) < 0;
    if (!answer->has_columns || (wants_tag && expected.count == 1))
        return VEC_OF(arena, answer->tag);
    Vec lines = answer->rows.count ? vec_copy(arena, answer->rows) : VEC_OF(arena, "no rows");
    if (wants_tag)
        vec_push(arena, &lines, answer->tag);
    return lines;
}

// The lines of `these` that are left when each of `others` has taken an equal one away.
static Vec without(Arena *arena, Vec these, Vec others) {
    Map counts = {0};
    Vec left = {0};
    VEC_EACH (char, line, others) {
        void **count = map_place(arena, &counts, line, strlen(line));
        *count = *count ?: ARENA_NEW(arena, int);
        ++*(int *)*count;
    }
    VEC_EACH (char, line, these) {
        int *count = map_get(&counts, line);
        if (!count || --*count < 0)
            vec_push(arena, &left, line);
    }
    return left;
}

bool answer_matches(Arena *arena, const Answer *answer, const Example *example) {
    Vec expected = expected_lines(arena, example), got = lines_of(arena, answer, expected);
    if (!expected.count)
        return !answer->failure;
    if (got.count != expected.count || without(arena, got, expected).count)
        return false;
    VEC_EACH (char, line, got)
        if (example->ordered && !text_equal(line, expected.items[line_at]))
            return false;
    return true;
}

static void add_lines(Buf *out, char mark, Vec lines) {
    for (int i = 0; i < lines.count && i < MAX_SHOWN_LINES; i++)
        buf_printf(out, "  %c %s\n", mark, (const char *)lines.items[i]);
    if (lines.count > MAX_SHOWN_LINES)
        buf_printf(out, "  %c ... and %d more\n", mark, lines.count - MAX_SHOWN_LINES);
}

void answer_add_difference(Arena *arena, const Answer *answer, const Example *example, Buf *out) {
    Vec expected = expected_lines(arena, example), got = lines_of(arena, answer, expected);
    Vec missing = without(arena, expected, got), extra = without(arena, got, expected);
    if (missing.count || extra.count) {
        add_lines(out, ' ', without(arena, expected, missing));
        add_lines(out, '-', missing);
        add_lines(out, '+', extra);
    } else {
        add_lines(out, '-', expected);
        add_lines(out, '+', got);
        buf_add_text(out, "    (the same rows, in another order)\n");
    }
    if (answer->failure)
        buf_printf(out, "    (%s)\n", answer->message);
}
