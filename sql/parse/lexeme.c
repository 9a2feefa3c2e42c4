#include "sql/parse/lexeme.h"

#include <string.h>
#include <strings.h>

#define SPACES " \t\n\r\f\v"
#define DIGITS "0123456789"

// Each skip_*() takes the start of something, and returns its end, or NULL if it is not closed.

static bool is_letter(char c) {
    return ((c | 0x20) >= 'a' && (c | 0x20) <= 'z') || c == '_' || (c & 0x80);
}

static bool is_digit(char c) {
    return c >= '0' && c <= '9';
}

static const char *skip_block_comment(const char *at) {
    int depth = 0;
    do {
        if (!*at)
            return NULL;
        int step = (at[0] == '/' && at[1] == '*') - (at[0] == '*' && at[1] == '/');
        depth += step;
        at += step ? 2 : 1;
    } while (depth);
    return at;
}

static const char *skip_spaces_and_line_comments(const char *at) {
    for (at += strspn(at, SPACES); at[0] == '-' && at[1] == '-'; at += strspn(at, SPACES))
        at += strcspn(at, "\n\r");
    return at;
}

static const char *skip_quoted(const char *at, bool escapes) {
    char quote = *at;
    for (at++; *at; at++) {
        if ((escapes && at[0] == '\\' && at[1]) || (at[0] == quote && at[1] == quote))
            at++;
        else if (*at == quote)
            return at + 1;
    }
    return NULL;
}

// Two strings that have a line break between them are one.
static const char *skip_string(const char *at, bool escapes) {
    while ((at = skip_quoted(at, escapes))) {
        const char *next = skip_spaces_and_line_comments(at);
        if (*next != '\'' || at + strspn(at, " \t\f\v") == next)
            return at;
        at = next;
    }
    return NULL;
}

static Lexeme quoted(LexemeKind kind, const char *start, const char *end) {
    return (Lexeme){kind, start, end ?: start + strlen(start), !end};
}

static Lexeme read_dollar(const char *start) {
    const char *at = start + 1;
    if (is_digit(*at))
        return (Lexeme){LEXEME_PARAMETER, start, at + strspn(at, DIGITS), false};
    while (is_letter(*at) || is_digit(*at))
        at++;
    if (*at != '$')
        return (Lexeme){LEXEME_SIGN, start, start + 1, false};
    size_t length = (size_t)(at - start) + 1;
    do
        at = strchr(at + 1, '$');
    while (at && strncmp(at, start, length) != 0);
    return quoted(LEXEME_STRING, start, at ? at + length : NULL);
}

static Lexeme read_word(const char *start) {
    char first = (char)(*start | 0x20);
    if (start[1] == '\'' && strchr("benx", first))
        return quoted(LEXEME_STRING, start, skip_string(start + 1, first == 'e'));
    if (first == 'u' && start[1] == '&' && start[2] == '\'')
        return quoted(LEXEME_STRING, start, skip_string(start + 2, false));
    if (first == 'u' && start[1] == '&' && start[2] == '"')
        return quoted(LEXEME_NAME, start, skip_quoted(start + 2, false));
    const char *at = start;
    while (is_letter(*at) || is_digit(*at) || (*at == '$' && !is_digit(*start)))
        at++;
    return (Lexeme){LEXEME_WORD, start, at, false};
}

Lexeme lexeme_at(const char *at) {
    for (at = skip_spaces_and_line_comments(at); at[0] == '/' && at[1] == '*';)
        at = skip_spaces_and_line_comments(skip_block_comment(at) ?: at + strlen(at));
    if (is_letter(*at) || is_digit(*at))
        return read_word(at);
    switch (*at) {
    case '\0':
        return (Lexeme){LEXEME_END, at, at, false};
    case '\'':
        return quoted(LEXEME_STRING, at, skip_string(at, false));
    case '"':
        return quoted(LEXEME_NAME, at, skip_quoted(at, false));
    case '$':
        return read_dollar(at);
    default:
        return (Lexeme){LEXEME_SIGN, at, at + 1, false};
    }
}

bool lexeme_is(Lexeme lexeme, const char *text) {
    return (lexeme.kind == LEXEME_WORD || lexeme.kind == LEXEME_SIGN) &&
           lexeme_length(lexeme) == strlen(text) &&
           strncasecmp(lexeme.start, text, lexeme_length(lexeme)) == 0;
}
