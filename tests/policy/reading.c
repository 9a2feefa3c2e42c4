// Tests the reading and collapsing of policies, which need no backend.
#include "base/file.h"
#include "base/text.h"
#include "policy/collapse/library.h"
#include "policy/collapse/library_contents.h"
#include "policy/read/number.h"

#include <criterion/criterion.h>
#include <string.h>

#define BODY "SOURCE t CONSTRAINT x > {k} ON FAIL KILL "

Test(library, a_mistake_is_named_with_its_place) {
    static const char *const cases[][2] = {
        {"", "p.pgn holds no policy"},
        {"SORCE t", "p.pgn:1:1: expected POLICY, SOURCE or SINK"},
        {"POLICY \"\" SOURCE t", "p.pgn:1:8: expected the policy's name"},
        {"CONSTRAINT true ON FAIL KILL", "p.pgn:1:1: a policy needs a SOURCE or a SINK"},
        {"SOURCE t ON FAIL KILL", "p.pgn:1:10: expected CONSTRAINT"},
        {"SOURCE t CONSTRAINT ON FAIL KILL", "p.pgn:1:21: expected an expression"},
        {"SOURCE t CONSTRAINT a\nSOURCE u CONSTRAINT b ON FAIL KILL",
         "p.pgn:1:1: this policy has no ON FAIL"},
        {"SOURCE t CONSTRAINT a ON FAIL\nDROP",
         "p.pgn:2:1: expected REMOVE, KILL, RETRY, ASK, HIDE"},
        {"SOURCE t CONSTRAINT a ON FAIL KILL\n AND b", "p.pgn:2:2: expected POLICY"},
        {"SOURCE REQUIRED t CONSTRAINT a ON FAIL KILL", "p.pgn:1:17: REQUIRED needs a SINK"},
        {"SOURCE t SINK T CONSTRAINT a ON FAIL KILL", "p.pgn:1:15: the name \"t\" is used twice"},
        {"SINK t, u CONSTRAINT a ON FAIL KILL", "p.pgn:1:7: expected CONSTRAINT"},
        {"SOURCE t, u CONSTRAINT a ON FAIL HIDE", "p.pgn:1:1: HIDE takes one source"},
        {"SOURCE t CONSTRAINT _OUTPUT_.a ON FAIL HIDE", "p.pgn:1:21: HIDE judges source rows"},
        {"SOURCE t DIMENSION (SELECT 1) CONSTRAINT a ON FAIL KILL",
         "p.pgn:1:31: expected an alias"},
        {"SOURCE t CONSTRAINT a = 'b ON FAIL KILL", "p.pgn:1:25: this quote is never closed"},
        {"SOURCE t /* /* */ CONSTRAINT a ON FAIL KILL", "p.pgn:1:10: this comment is never closed"},
        {"SOURCE t CONSTRAINT f\"{a\" ON FAIL KILL", "p.pgn:1:23: this brace is never closed"},
        {"SOURCE t CONSTRAINT a = $1 ON FAIL KILL", "p.pgn:1:25: a policy has no parameters"},
        {"POLICY p TO ALL SOURCE t CONSTRAINT a ON FAIL KILL",
         "p.pgn:1:13: \"all\" is not a login"},
        {"POLICY p TO PUBLIC SOURCE t CONSTRAINT a ON FAIL KILL",
         "p.pgn:1:13: \"public\" is not a login"},
        {"SOURCE t () CONSTRAINT a ON FAIL KILL", "p.pgn:1:11: expected a column"},
        {"SOURCE REQUIRED t (a) SINK u CONSTRAINT a ON FAIL KILL",
         "p.pgn:1:17: REQUIRED takes no column list"},
        {"SOURCE t (a) CONSTRAINT a ON FAIL HIDE", "p.pgn:1:8: HIDE takes no column list"},
        {"SOURCE t (a) CONSTRAINT a ON FAIL MASK (a = 1)", "p.pgn:1:8: MASK takes no column list"},
        {"SOURCE t SINK u CONSTRAINT a ON FAIL MASK (a = 1)", "p.pgn:1:1: MASK takes one source"},
        {"SOURCE t CONSTRAINT a ON FAIL MASK (a = 1, A = 2)",
         "p.pgn:1:44: the column \"a\" is listed twice"},
        {"SOURCE t CONSTRAINT a ON FAIL MASK (a = _OUTPUT_.a)",
         "p.pgn:1:41: MASK judges source rows"},
        {"SOURCE t CONSTRAINT a ON FAIL MASK (a = )", "p.pgn:1:41: expected an expression"},
        {"SOURCE t CONSTRAINT a ON FAIL MASK (u.a = 1)", "p.pgn:1:37: expected a column of"},
        {"SOURCE t CONSTRAINT a ON FAIL MASK (a = 1",
         "p.pgn:1:36: this parenthesis is never closed"},
        {"SOURCE t GROUP BY a + 1 CONSTRAINT a ON FAIL HIDE",
         "p.pgn:1:19: a key that is an expression needs AS"},
        {"SOURCE t GROUP BY a TOTALS a CONSTRAINT a ON FAIL HIDE",
         "p.pgn:1:28: the column \"a\" is both"},
        {"SOURCE t GROUP BY a CONSTRAINT a ON FAIL KILL",
         "p.pgn:1:1: a policy with GROUP BY takes ON FAIL HIDE"},
        {"SINK t FOR SELECT CONSTRAINT a ON FAIL KILL",
         "p.pgn:1:12: expected INSERT, UPDATE or DELETE"},
        {"SINK t CONSTRAINT a ON FAIL RETRY (a)", "p.pgn:1:36: expected a text"},
        {BODY "DESCRIPTION a; " BODY, "p.pgn:1:42: this description runs on"},
        {BODY, "p.pgn:1:25: the hole {k} is never filled"},
        {BODY "INSTANCES (k) VALUES", "p.pgn:1:62: expected VALUES with at least one"},
        {BODY "INSTANCES (k, K) VALUES (1, 2)", "p.pgn:1:56: the hole {k} is named twice"},
        {BODY "INSTANCES (k) VALUES (1), (1, 2)", "p.pgn:1:68: this row has more values"},
        {BODY "INSTANCES (k) VALUES (1 OR true)", "p.pgn:1:64: a hole takes one"},
        {BODY "INSTANCES (k) VALUES ((SELECT 1))", "p.pgn:1:64: a hole takes one"},
        {BODY "INSTANCES (k) VALUES (1) (2)", "p.pgn:1:67: expected POLICY"},
        {BODY "INSTANCES FROM 'absent.csv'", "p.pgn:1:57: cannot read absent.csv"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        Error error = {0};
        cr_assert_null(library_read_text("p.pgn", cases[i][0], true, &error), "%s", cases[i][0]);
        cr_expect(text_starts_with(error.message, cases[i][1]), "%s: %s", cases[i][0],
                  error.message);
    }
}

Test(library, lists_policies_as_written) {
    Error error = {0};
    Library *library = library_read_text(
        "folder/p.pgn",
        "policy \"A b\" sources required S.t as x, \"U\" sink v constraint $$ON FAIL$$ <> E'\\'' "
        "on fail relation udf s.f description it's -- all\n"
        "source {t} constraint x > {k} on fail hide instances (t, k) values (a, 1), (b, -2) "
        "description 'one''s';",
        true, &error);
    cr_assert_not_null(library, "%s", error.message);
    cr_assert_eq(library_count(library), 3);
    cr_assert_eq(library->listing.count, 2);
    const char *expected[] = {"A b|REQUIRED s.t, U|v|RELATION UDF s.f|it's -- all",
                              "p.pgn:2|{t}||HIDE|one's"};
    VEC_EACH (const ListingRow, row, library->listing)
        cr_expect_str_eq(arena_printf(&library->arena, "%s|%s|%s|%s|%s", row->name, row->sources,
                                      row->sink, row->resolution, row->description),
                         expected[row_at]);
    library_release(library);
}

Test(library, a_word_is_a_keyword_only_where_no_name_could_stand) {
    static const char *const cases[][2] = {
        {"SOURCE mask observe, totals group, group by SINK to for CONSTRAINT a ON FAIL UDF mask",
         "mask, totals, group|to|UDF mask|||"},
        {"POLICY to TO observe, source OBSERVE SINK for for FOR DELETE CONSTRAINT a ON FAIL UI",
         "|for FOR DELETE|ASK|||"},
        {"SOURCE t group GROUP BY totals, source, f(a, b) + totals AS c TOTALS totals_, sink "
         "CONSTRAINT a ON FAIL HIDE",
         "t||HIDE||totals, source, c|totals_, sink"},
        {"SOURCE t (a, t.b) SINK u FOR UPDATE, DELETE CONSTRAINT a ON FAIL RETRY ('x')",
         "t (a, b)|u FOR UPDATE, DELETE|RETRY|||"},
        {"SOURCE t CONSTRAINT a ON FAIL MASK (mask = f\"x{a}\", b = (ARRAY[1, 2])[1])",
         "t||MASK|mask, b||"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        Error error = {0};
        Library *library = library_read_text("p.pgn", cases[i][0], true, &error);
        cr_assert_not_null(library, "%s: %s", cases[i][0], error.message);
        const ListingRow *row = library->listing.items[0];
        cr_expect_str_eq(arena_printf(&library->arena, "%s|%s|%s|%s|%s|%s", row->sources, row->sink,
                                      row->resolution, row->masked, row->keys, row->totals),
                         cases[i][1]);
        library_release(library);
    }
}

Test(library, policies_that_differ_outside_the_constraint_stay_apart) {
    static const struct {
        const char *text;
        int rules;
    } cases[] = {
        {"SOURCE t CONSTRAINT a > 1 ON FAIL MASK (a = {k}) INSTANCES (k) VALUES (1), (2)", 2},
        {"SOURCE t CONSTRAINT a > {k} ON FAIL MASK (a = 0) INSTANCES (k) VALUES (1), (2)", 1},
        {"SOURCE t CONSTRAINT a > {k} ON FAIL MASK (a = {m}) "
         "INSTANCES (k, m) VALUES (1, 0), (2, 9), (3, 0)",
         3},
        {"SOURCE t CONSTRAINT a ON FAIL RETRY ({k}) INSTANCES (k) VALUES ('a'), ('b')", 2},
        {"POLICY p TO {k} SOURCE t CONSTRAINT a ON FAIL KILL INSTANCES (k) VALUES (a), ('b')", 2},
        {"SINK t FOR {k} CONSTRAINT a ON FAIL KILL INSTANCES (k) VALUES (update), (delete)", 2},
        {"SOURCE t GROUP BY a CONSTRAINT b > {k} ON FAIL HIDE INSTANCES (k) VALUES (1), (2)", 2},
        {"POLICY a OBSERVE SOURCE t CONSTRAINT a > 1 ON FAIL KILL "
         "POLICY b OBSERVE SOURCE t CONSTRAINT a > 2 ON FAIL KILL",
         2},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        Error error = {0};
        Library *library = library_read_text("p.pgn", cases[i].text, true, &error);
        cr_assert_not_null(library, "%s: %s", cases[i].text, error.message);
        cr_expect_eq(library->rules.all.count, cases[i].rules, "%s", cases[i].text);
        library_release(library);
    }
}

Test(number, compares_exactly) {
    const char *rising[] = {
        "-1e3", "-10", "-9.99", "-.5",  "0", "1e-9", "0.05", "0.1", "0.10000000000000000001",
        "1",    "9",   "10.",   "1.1e1"};
    for (size_t i = 0; i < COUNT_OF(rising); i++)
        for (size_t j = 0; j < COUNT_OF(rising); j++) {
            int order = number_compare(rising[i], rising[j]);
            cr_expect_eq((order > 0) - (order < 0), (i > j) - (i < j), "%s, %s", rising[i],
                         rising[j]);
        }
    cr_expect_eq(number_compare("-0.0", "0e5"), 0);
    cr_expect_eq(number_compare("0150.00", "1.5E+2"), 0);
}

Test(number, a_percentage_is_a_hundredth) {
    const char *cases[][2] = {
        {"50", "0.50"}, {"5", "0.05"}, {"-120.5", "-1.205"}, {".5e1", "0.005e1"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        Buf out = {0};
        number_add_percent(&out, cases[i][0]);
        cr_expect_str_eq(out.data, cases[i][1]);
        buf_free(&out);
    }
}

Test(file, cleans_text_or_names_the_line) {
#define SAVED(bytes, clean) \
    { bytes, sizeof(bytes) - 1, clean }
    static const struct {
        const char *bytes;
        size_t length;
        const char *clean;
    } cases[] = {
        SAVED("", "\n"),
        SAVED("\xef\xbb\xbfx\r\ny\r\xef\xbb\xbfz", "x\ny\nz\n"),
        SAVED("\xff\xfe\xe9\0\r\0\n\0", "\xc3\xa9\n"),
        SAVED("\xfe\xff\xd8\x3d\xdc\x1f", "\xf0\x9f\x90\x9f\n"),
        SAVED("\xff\xfe\0\0x\0\0\0", "x\n"),
        SAVED("x\0\n\0y", "f:2: this is not valid UTF-16LE; save the file as UTF-8"),
        SAVED("xy\r\n\0", "f:2: byte 0x00 is not UTF-8 text; save the file as UTF-8"),
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        Buf text = {0};
        Error error = {0};
        buf_add(&text, cases[i].bytes, cases[i].length);
        bool clean = file_clean_text("f", &text, &error);
        cr_expect_str_eq(clean ? text.data : error.message, cases[i].clean);
        buf_free(&text);
    }
}
