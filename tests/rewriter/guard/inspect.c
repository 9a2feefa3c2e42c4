// Tests what needs no catalog: the table of statement kinds, the parser's limit on depth, and the
// redaction of literals.
#include "base/buf.h"
#include "base/text.h"
#include "rewriter/guard/inspect/kinds.h"
#include "rewriter/redact.h"

#include <criterion/criterion.h>
#include <pg_query/pg_query.pb-c.h>
#include <string.h>

Test(kinds, decides_every_kind_of_statement) {
    int kinds = 0;
    for (unsigned i = 0; i < pg_query__node__descriptor.n_fields; i++) {
        const ProtobufCMessageDescriptor *node = pg_query__node__descriptor.fields[i].descriptor;
        if (!text_equal(strstr(node->short_name, "Stmt"), "Stmt"))
            continue;
        cr_expect(kinds_has(node->short_name), "the table lacks %s", node->short_name);
        kinds++;
    }
    cr_assert_gt(kinds, 100);
    cr_assert_not(kinds_has("SelectNewStmt"));
}

// Parses `start`, then `piece` many times, then `end`.
static Error parse_repeated(const char *start, const char *piece, int times, const char *end) {
    Arena arena = {0};
    Buf sql = {0};
    Error error = {0};
    buf_add_text(&sql, start);
    for (int i = 0; i < times; i++)
        buf_add_text(&sql, piece);
    buf_add_text(&sql, end);
    raw_parse(&arena, buf_finish(&sql, &arena), &(Vec){0}, &error);
    arena_free(&arena);
    return error;
}

Test(raw, refuses_every_kind_of_deep_chain) {
    const char *const pieces[] = {
        "+1",
        "::int",
        " IS NULL",
        " COLLATE c",
        " BETWEEN 1 AND 2 IS NULL",
        " UNION SELECT 1, 2",
        " + t.and",
        " + t./**/or",
        " + CASE WHEN a OR b THEN 1 END",
        " + f(1, 2)",
        " AS case UNION SELECT 1 AS end UNION SELECT 1",
        " + (1",
    };
    for (size_t i = 0; i < COUNT_OF(pieces); i++) {
        Error error = parse_repeated("SELECT 1", pieces[i], RAW_MAX_DEPTH + 1, "");
        cr_expect(strstr(error.message, "levels deep"), "%s: %s", pieces[i], error.message);
    }
}

Test(raw, takes_long_flat_lists) {
    const char *const lists[][3] = {
        {"SELECT 1 IN (0", ", -1", ")"},
        {"VALUES (0, '')", ", (1 + 1, 'a'::text)", ""},
        {"SELECT true", " AND a BETWEEN 1 AND 2 OR NOT b", ""},
        {"SELECT CASE", " WHEN a = 1 THEN 2", " END"},
        {"", "SELECT 1 UNION SELECT 2;", ""},
    };
    for (size_t i = 0; i < COUNT_OF(lists); i++) {
        Error error = parse_repeated(lists[i][0], lists[i][1], 2 * RAW_MAX_DEPTH, lists[i][2]);
        cr_expect_str_empty(error.message);
    }
}

Test(raw, counts_the_position_of_an_error_in_bytes) {
    cr_assert_eq(parse_repeated("SELECT '", "é", 2, "' FROM 1").position, 20);
}

Test(redact, hides_literals_and_comments) {
    const char *const cases[][2] = {
        {"SELECT a1, $1, 1.5e3, 'it''s' FROM \"t'\"", "SELECT a1, $1, ?, ? FROM \"t'\""},
        {"SELECT E'\\'x', $q$x$q$, U&'x', x'1f', 'a'\n'b'", "SELECT ?, ?, ?, ?, ?"},
        {"SELECT /* x */1--x", "SELECT  ? "},
        {"SELECT 1, 'unended", "SELECT ?, ?"},
    };
    Arena arena = {0};
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        cr_expect_str_eq(redact_literals(&arena, cases[i][0]), cases[i][1]);
    arena_free(&arena);
}
