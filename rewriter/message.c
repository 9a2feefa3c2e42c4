#include "rewriter/message.h"

#include "base/text.h"
#include "rewriter/guard/guard.h"
#include "sql/parse/raw.h"

#include <string.h>
#include <strings.h>

// The tokens of the first `length` bytes, up to one that is not complete.
static Vec scan_start(Arena *arena, const char *sql, size_t length) {
    Vec tokens = {0};
    while (memchr(sql, ';', length)) {
        Error error = {0};
        if (raw_scan(arena, arena_strndup(arena, sql, length), &tokens, &error))
            break;
        size_t bad = error.position > 0 ? (size_t)error.position - 1 : 0;
        length = bad < length ? bad : length / 2;
    }
    return tokens;
}

static bool is_word(const char *sql, const RawToken *token, const char *word) {
    return token && (size_t)token->length == strlen(word) &&
           strncasecmp(sql + token->start, word, strlen(word)) == 0;
}

// Where the statement begins that holds the byte at `offset`. The semicolons in a rule's
// parentheses, and in a function's body after BEGIN ATOMIC, end no statement.
static size_t start_of_statement(const char *sql, size_t offset) {
    Arena scratch = {0};
    Vec tokens = scan_start(&scratch, sql, offset);
    const RawToken *previous = NULL;
    size_t start = 0;
    int depth = 0;
    VEC_EACH (const RawToken, token, tokens) {
        if (is_word(sql, previous, "begin") && is_word(sql, token, "atomic"))
            break;
        depth += is_word(sql, token, "(") - is_word(sql, token, ")");
        if (depth <= 0 && is_word(sql, token, ";"))
            start = (size_t)token->start + 1;
        previous = token->kind == RAW_TOKEN_COMMENT ? previous : token;
    }
    arena_free(&scratch);
    return start;
}

void message_parse(Arena *arena, const SessionFacts *facts, int version, const char *sql,
                   bool cut_short, Vec *statements, Rewrite *rewrite) {
    size_t length = strlen(sql);
    const char *part = sql;
    if (cut_short) {
        Error error = {0};
        message_refuse_size(&error, length);
        message_fail_at(rewrite, 0, 0, 0, &error);
        part = arena_strndup(arena, sql, start_of_statement(sql, length));
    }
    for (;;) {
        Error error = {0};
        if (guard_check_lexing(facts, part, &error) &&
            raw_parse_for(arena, part, version, statements, &error))
            break;
        rewrite->unparsable = !text_equal(error.sqlstate, SQLSTATE_REFUSED);
        size_t start = rewrite->unparsable || !error.position
                           ? 0
                           : start_of_statement(part, (size_t)error.position - 1);
        message_fail_at(rewrite, 0, (int)start, cut_short ? 0 : (int)(length - start), &error);
        part = arena_strndup(arena, sql, start);
    }
    rewrite->several = cut_short || statements->count + error_is_set(&rewrite->error) > 1;
}

void message_refuse_size(Error *error, size_t limit) {
    error_refuse(error, "Split it up, or send the data as parameters or with COPY.",
                 "the statement is longer than max_statement_bytes (%zu)", limit);
}

void message_fail_at(Rewrite *rewrite, int index, int start, int length, const Error *error) {
    rewrite->steps.count = index;
    rewrite->error = *error;
    rewrite->failed_start = start;
    rewrite->failed_length = length;
}
