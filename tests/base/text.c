#include "base/text.h"
#include "base/buf.h"
#include "base/error.h"
#include "base/log.h"

#include <criterion/criterion.h>
#include <criterion/redirect.h>
#include <stdio.h>
#include <string.h>

Test(text, among_matches_whole_words) {
    cr_assert(text_among("sum", "checksum summary sum"));
    cr_assert_not(text_among("sum", "checksum summary"));
    cr_assert_not(text_among("a b", "a b"));
    cr_assert_not(text_among("", "a  b"));
    cr_assert_not(text_among(NULL, "a"));
}

Test(text, utf8_rejects_what_is_not_well_formed) {
    const char *bad[] = {"\x80",         "\xc0\xaf",         "\xe0\x80\xaf", "\xe2\x82",
                         "\xed\xa0\x80", "\xf4\x90\x80\x80", "\xe2(\xa1"};
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        cr_assert_eq(text_utf8_width(bad[i], strlen(bad[i])), 0, "case %zu", i);
    cr_assert_eq(text_utf8_width("\xf0\x9f\x90\x9f", 4), 4);
    cr_assert_eq(text_utf8_count("a\xc3\xa9\xe2\x82\xac", 6), 3);
}

Test(text, distance_counts_edits_and_ignores_case) {
    cr_assert_eq(text_distance("Receipts", "receipts"), 0);
    cr_assert_eq(text_distance("recipts", "receipt"), 2);
    cr_assert_eq(text_distance("", "abc"), 3);
}

Test(buf, quoting_keeps_text_as_text) {
    Buf buf = {0};
    buf_add_quoted(&buf, "it's \"x\"", '\'');
    buf_add_quoted(&buf, "a\"b", '"');
    cr_assert_str_eq(buf_text(&buf), "'it''s \"x\"'\"a\"\"b\"");
    buf_resize(&buf, 0);
    buf_add_json(&buf, "\"\\\n\0\xff\xc3\xa9", 7);
    cr_assert_str_eq(buf_text(&buf), "\"\\\"\\\\\\n\\u0000\\ufffd\xc3\xa9\"");
    buf_free(&buf);
}

Test(buf, grows_and_drops_from_the_front) {
    Buf buf = {0};
    cr_assert_str_eq(buf_text(&buf), "");
    for (int i = 0; i < 1000; i++)
        buf_printf(&buf, "%04d", i);
    buf_drop(&buf, buf.length - 8);
    cr_assert_str_eq(buf_text(&buf), "09980999");
    buf_free(&buf);
}

Test(error, the_first_wins_with_its_own_detail) {
    Error error = {0};
    cr_assert_not(error_refuse(&error, "Ask otherwise.", "reason %d", 1));
    error_set(&error, SQLSTATE_SYNTAX, "second");
    error_detail(&error, "of the second");
    error_at(&error, 3);
    error_prefix(&error, "file:%d: ", 2);
    cr_assert_str_eq(error.sqlstate, SQLSTATE_REFUSED);
    cr_assert_str_eq(error.message, "file:2: pgweir: refused: reason 1");
    cr_assert_str_eq(error.hint, "Ask otherwise.");
    cr_assert(error.detail[0] == '\0' && error.position == 0);
    error_clear(&error);
    cr_assert_not(error_is_set(&error));
}

Test(error, long_text_is_cut_between_characters) {
    for (int padding = ERROR_TEXT_SIZE - 5; padding < ERROR_TEXT_SIZE; padding++) {
        Error error = {0};
        error_set(&error, SQLSTATE_SYNTAX, "%*s\xe2\x82\xac and more", padding, "");
        size_t length = strlen(error.message);
        cr_assert_geq(length, (size_t)padding);
        for (size_t at = 0, width; at < length; at += width) {
            width = text_utf8_width(error.message + at, length - at);
            cr_assert_neq(width, 0);
        }
    }
}

Test(log, text_cannot_forge_a_line, .init = cr_redirect_stderr) {
    log_debug("below the level");
    log_warning("a%sb", "\n");
    (void)fclose(stderr);
    char line[200] = "";
    cr_assert_gt(fread(line, 1, sizeof line - 1, cr_get_redirected_stderr()), 0);
    cr_assert_str_eq(strchr(line, ' '), " warning: a\\x0ab\n");
}
