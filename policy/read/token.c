#include "policy/read/token.h"

#include "base/buf.h"
#include "base/unicode.h"
#include "policy/read/runaway.h"
#include "sql/parse/parse.h"

#include <string.h>
#include <strings.h>

enum {
    LONGEST_NAME = 63,
    LONGEST_SHOWN = 40,
};

static bool is_digit(char c) {
    return c >= '0' && c <= '9';
}

static char lower(char c) {
    return c >= 'A' && c <= 'Z' ? (char)(c + 'a' - 'A') : c;
}

// Word processors and web pages leave no-break spaces and line separators in pasted text.
static int space_width(const char *at) {
    if (!(*at & 0x80))
        return *at == ' ' || (*at >= '\t' && *at <= '\r');
    return unicode_kind(at) & (UNICODE_SPACE | UNICODE_LINE) ? (int)(unicode_next(at) - at) : 0;
}

static bool starts_word(const char *at) {
    char c = lower(*at);
    return (c >= 'a' && c <= 'z') || c == '_' ||
           ((c & 0x80) && !(unicode_kind(at) & UNICODE_UNSEEN));
}

Lexer token_lexer(const char *text, const char *end, Location location, Error *error) {
    return (Lexer){.at = text, .end = end, .location = location, .error = error};
}

void token_skip_to(Lexer *lexer, const char *to) {
    for (; lexer->at < to; lexer->at++) {
        if (*lexer->at == '\n') {
            lexer->location.line++;
            lexer->location.column = 1;
        } else if ((*lexer->at & 0xc0) != 0x80) {
            lexer->location.column++;
        }
    }
}

static const char *fail(Lexer *lexer, const char *message) {
    token_fail(lexer->error, lexer->location, "%s", message);
    return lexer->end;
}

bool token_fail_character(const Lexer *lexer, const char *at, const char *why) {
    Lexer there = *lexer;
    Arena arena = {0};
    token_skip_to(&there, at);
    token_fail(lexer->error, there.location, "%s %s", unicode_name(&arena, at), why);
    arena_free(&arena);
    return false;
}

bool token_check_line(const Lexer *lexer, const char *end) {
    const char *odd = unicode_false_line_end(lexer->at, end);
    return !odd || token_fail_character(lexer, odd,
                                        "seems to end this line, but does not; use a line feed");
}

// Checks that a comment or a quoted text does not change how the text after it is shown.
static const char *check_direction(const Lexer *lexer, const char *end) {
    const char *odd = unicode_open_direction(lexer->at, end);
    if (odd)
        token_fail_character(lexer, odd, "reorders the text after it; delete it");
    return end;
}

static const char *past_block_comment(Lexer *lexer) {
    int depth = 0;
    for (const char *at = lexer->at; at + 1 < lexer->end; at++) {
        if (at[0] == '/' && at[1] == '*') {
            depth++;
            at++;
        } else if (at[0] == '*' && at[1] == '/') {
            if (--depth == 0)
                return check_direction(lexer, at + 2);
            at++;
        }
    }
    return fail(lexer, "this comment is never closed");
}

// Skips invisible characters that start a line or touch a space. Anywhere else they may or may not
// be meant to part two tokens.
static const char *past_invisible(const Lexer *lexer, bool after_blank) {
    const char *to = unicode_skip(lexer->at, lexer->end, UNICODE_INVISIBLE | UNICODE_JOINER);
    if (to == lexer->at || after_blank || lexer->location.column == 1 || space_width(to))
        return check_direction(lexer, to);
    token_fail_character(lexer, lexer->at, "stands here; delete it");
    return lexer->end;
}

static void skip_blanks(Lexer *lexer) {
    for (bool skipped = false; lexer->at < lexer->end; skipped = true) {
        const char *at = lexer->at, *to = at + space_width(at);
        if (at[0] == '-' && at[1] == '-') {
            to = memchr(at, '\n', (size_t)(lexer->end - at)) ?: lexer->end;
            token_check_line(lexer, to);
        } else if (at[0] == '/' && at[1] == '*') {
            to = past_block_comment(lexer);
        } else if (to == at && (*at < ' ' || *at >= 0x7f)) {
            to = past_invisible(lexer, skipped);
        }
        if (to == at)
            return;
        token_skip_to(lexer, to);
    }
}

// Checks the quoted token that ends at `end`, and returns `end`.
static const char *check_quoted(Lexer *lexer, const char *end) {
    if (!runaway_quote(lexer->at, end))
        return check_direction(lexer, end);
    fail(lexer, "this quote is not closed before the clauses that follow it");
    error_hint(lexer->error, "Close it. A quote inside the text is written twice.");
    return lexer->end;
}

static const char *past_quotes(Lexer *lexer, const char *open, bool backslashes) {
    for (const char *at = open + 1; at < lexer->end; at++) {
        if ((backslashes && *at == '\\') || (*at == *open && at[1] == *open))
            at++;
        else if (*at == *open)
            return check_quoted(lexer, at + 1);
    }
    return fail(lexer, "this quote is never closed");
}

// Whether a joiner stands between two letters of a script that spells with it.
static bool joins_letters(const char *start, const char *at) {
    return at > start && at[-1] & 0x80 && unicode_kind(at) == UNICODE_JOINER &&
           *unicode_next(at) & 0x80;
}

static const char *past_word(const char *at, const char *end, bool dollars) {
    const char *start = at;
    while (at < end && (starts_word(at) || is_digit(*at) || (dollars && *at == '$') ||
                        joins_letters(start, at)))
        at = *at & 0x80 ? unicode_next(at) : at + 1;
    return at;
}

static const char *past_dollar_quotes(Lexer *lexer) {
    const char *tag_end = past_word(lexer->at + 1, lexer->end, false);
    if (tag_end >= lexer->end || *tag_end != '$' || is_digit(lexer->at[1]))
        return fail(lexer, "a policy has no parameters; a template's hole is written {name}");
    size_t tag = (size_t)(++tag_end - lexer->at);
    const char *close = memmem(tag_end, (size_t)(lexer->end - tag_end), lexer->at, tag);
    return close ? check_quoted(lexer, close + tag) : fail(lexer, "this quote is never closed");
}

static const char *past_digits(const char *at, const char *end) {
    while (at < end && is_digit(*at))
        at++;
    return at;
}

static bool starts_number(const char *at) {
    return is_digit(at[0]) || (at[0] == '.' && is_digit(at[1]));
}

static const char *past_number(Lexer *lexer) {
    const char *at = past_digits(lexer->at + (*lexer->at == '-'), lexer->end);
    if (at < lexer->end && *at == '.')
        at = past_digits(at + 1, lexer->end);
    if (at < lexer->end && lower(*at) == 'e') {
        const char *digits = at + 1 + (at[1] == '+' || at[1] == '-');
        if (is_digit(*digits))
            at = past_digits(digits, lexer->end);
    }
    return at < lexer->end && starts_word(at) ? fail(lexer, "letters follow this number") : at;
}

static const char *past_hole(Lexer *lexer) {
    const char *name = lexer->at + 1 + strspn(lexer->at + 1, " ");
    const char *at = past_word(name, lexer->end, false), *close = at + strspn(at, " ");
    if (at == name || close >= lexer->end || *close != '}')
        return fail(lexer, "a hole is written {name}");
    return close + 1;
}

// Finds the end of an operator as PostgreSQL does, except that a percent sign after a number is a
// token of its own. So `50%>x` is a percentage and a comparison.
static const char *past_symbol(const Lexer *lexer) {
    const char *start = lexer->at, *at = start;
    if (start[0] == ':' && (start[1] == ':' || start[1] == '='))
        return start + 2;
    if (*start == '%' && lexer->after_number)
        return start + 1;
    bool may_end_in_sign = false;
    for (; at < lexer->end && at - start <= LONGEST_NAME && strchr("+-*/<>=~!@#%^&|`?", *at);
         at++) {
        if ((at[0] == '-' && at[1] == '-') || (at[0] == '/' && at[1] == '*'))
            break;
        may_end_in_sign |= !strchr("+-*/<>=", *at);
    }
    while (!may_end_in_sign && at > start && (at[-1] == '+' || at[-1] == '-'))
        at--;
    return at > start ? at : start + 1;
}

// Skips the UESCAPE '!' that may follow U&"name".
static const char *past_uescape(Lexer *lexer, const char *at) {
    const char *word = at + strspn(at, " \t\r\n");
    if (word >= lexer->end || strncasecmp(word, "uescape", strlen("uescape")) != 0)
        return at;
    const char *quote = word + strlen("uescape");
    quote += strspn(quote, " \t\r\n");
    return quote < lexer->end && *quote == '\'' ? past_quotes(lexer, quote, false) : at;
}

static const char *past_prefixed_or_word(Lexer *lexer, TokenKind *kind) {
    const char *at = lexer->at;
    char prefix = lower(at[0]);
    *kind = TOKEN_VERBATIM;
    if (at[1] == '\'' && strchr("ebxn", prefix))
        return past_quotes(lexer, at + 1, prefix == 'e');
    if (prefix == 'u' && at[1] == '&' && at[2] == '"') {
        *kind = TOKEN_QUOTED;
        return past_uescape(lexer, past_quotes(lexer, at + 2, false));
    }
    if (prefix == 'u' && at[1] == '&' && at[2] == '\'')
        return past_quotes(lexer, at + 2, false);
    *kind = TOKEN_FORMAT;
    if (prefix == 'f' && (at[1] == '"' || at[1] == '\''))
        return past_quotes(lexer, at + 1, false);
    *kind = TOKEN_WORD;
    return past_word(at, lexer->end, true);
}

static const char *past_token(Lexer *lexer, TokenKind *kind) {
    const char *at = lexer->at;
    // A full-width letter may start a name, but a curly quote or a dash was put there by an editor.
    if (*at == '\xe2' && unicode_kind(at) & (UNICODE_QUOTE | UNICODE_LOOKALIKE))
        token_fail_character(lexer, at, "stands here; type the plain ', \" or -");
    if (starts_word(at))
        return past_prefixed_or_word(lexer, kind);
    *kind = TOKEN_NUMBER;
    if (starts_number(at) || (*at == '-' && lexer->after_comparison && starts_number(at + 1)))
        return past_number(lexer);
    switch (*at) {
    case '\'':
    case '"':
        *kind = *at == '"' ? TOKEN_QUOTED : TOKEN_STRING;
        return past_quotes(lexer, at, false);
    case '$':
        *kind = TOKEN_VERBATIM;
        return past_dollar_quotes(lexer);
    case '{':
        *kind = TOKEN_HOLE;
        return past_hole(lexer);
    default:
        *kind = TOKEN_SYMBOL;
        return past_symbol(lexer);
    }
}

Token token_next(Lexer *lexer) {
    skip_blanks(lexer);
    Token token = {.text = lexer->at, .location = lexer->location};
    if (lexer->at >= lexer->end || error_is_set(lexer->error))
        return token;
    TokenKind kind;
    token_skip_to(lexer, past_token(lexer, &kind));
    if (error_is_set(lexer->error))
        return token;
    token.kind = kind;
    token.length = (int)(lexer->at - token.text);
    lexer->after_number = kind == TOKEN_NUMBER || kind == TOKEN_HOLE;
    lexer->after_comparison = token_is_comparison(&token);
    return token;
}

Token token_make(TokenKind kind, const char *text, Location location) {
    return (Token){.text = text, .location = location, .length = (int)strlen(text), .kind = kind};
}

Token token_quote(Arena *arena, TokenKind kind, const char *content, size_t length,
                  Location location) {
    Buf quoted = {0};
    buf_add_quoted(&quoted, arena_strndup(arena, content, length),
                   kind == TOKEN_STRING ? '\'' : '"');
    return token_make(kind, buf_finish(&quoted, arena), location);
}

const Token *token_at(Tokens tokens, int index) {
    static const Token end = {.text = ""};
    return index >= 0 && index < tokens.count ? &tokens.items[index] : &end;
}

Tokens token_slice(Tokens tokens, int from, int to) {
    return (Tokens){tokens.items + from, to - from};
}

int token_closing(Tokens tokens, int open) {
    for (int at = open, depth = 0; at < tokens.count; at++) {
        depth += token_is(&tokens.items[at], "(") - token_is(&tokens.items[at], ")");
        if (depth == 0)
            return at;
    }
    return tokens.count;
}

// Whether `text` starts with the token, and has a space or its end after it.
static bool leads(const Token *token, const char *text) {
    for (int i = 0; i < token->length; i++)
        if (lower(token->text[i]) != text[i])
            return false;
    return text[token->length] == '\0' || text[token->length] == ' ';
}

bool token_is(const Token *token, const char *text) {
    return (token->kind == TOKEN_WORD || token->kind == TOKEN_SYMBOL) && leads(token, text);
}

bool token_among(const Token *token, const char *texts) {
    if (token->kind != TOKEN_WORD && token->kind != TOKEN_SYMBOL)
        return false;
    for (const char *at = texts; !leads(token, at); at++)
        if (!(at = strchr(at, ' ')))
            return false;
    return true;
}

bool token_is_comparison(const Token *token) {
    return token->kind == TOKEN_SYMBOL && strchr("<>=!", token->text[0]) &&
           token_among(token, "= < > <= >= <> !=");
}

bool token_is_name(const Token *token) {
    return token->kind == TOKEN_WORD || token->kind == TOKEN_QUOTED;
}

bool token_is_literal(const Token *token) {
    return token->kind == TOKEN_NUMBER || token->kind == TOKEN_STRING;
}

bool token_is_operand(const Token *token) {
    return token->kind != TOKEN_END && token->kind != TOKEN_SYMBOL &&
           !token_among(token, "and or not is isnull notnull in between like ilike similar when "
                               "then else end as on from where group having order limit union "
                               "intersect except asc desc join distinct unique select constraint");
}

// Lets the SQL parser decode U&"name". One with a bad escape stays as written, and names nothing.
static char *decoded_name(Arena *arena, const Token *token) {
    char *text = arena_strndup(arena, token->text, (size_t)token->length);
    const Expr *name = parse_expression(arena, text, true, ARENA_NEW(arena, Error));
    return name && name->kind == EXPR_NAME ? arena_strdup(arena, name->names.items[0]) : text;
}

char *token_value(Arena *arena, const Token *token) {
    if (token->kind == TOKEN_QUOTED && token->text[0] != '"')
        return decoded_name(arena, token);
    char *value = arena_alloc(arena, (size_t)token->length + 1);
    bool quoted = token->kind == TOKEN_STRING || token->kind == TOKEN_QUOTED;
    int length = 0, edge = quoted || token->kind == TOKEN_HOLE;
    for (int i = edge; i < token->length - edge; i++) {
        char c = token->text[i];
        if (quoted || c != ' ')
            value[length++] = quoted ? c : lower(c);
        i += quoted && c == token->text[0];
    }
    if (token->kind != TOKEN_STRING && length > LONGEST_NAME) {
        for (length = LONGEST_NAME; length > 0 && (value[length] & 0xc0) == 0x80;)
            length--;
        value[length] = '\0';
    }
    return value;
}

bool token_locate(Error *error, Location location) {
    error->position = 0;
    return error_prefix(error, "%s:%d:%d: ", location.file, location.line, location.column);
}

bool token_fail(Error *error, Location location, const char *format, ...) {
    Buf message = {0};
    va_list args;
    va_start(args, format);
    buf_vprintf(&message, format, args);
    va_end(args);
    error_set(error, SQLSTATE_CONFIG, "%s", buf_text(&message));
    buf_free(&message);
    return error->closed ? false : token_locate(error, location);
}

bool token_expected(Error *error, const Token *found, const char *what) {
    if (found->kind == TOKEN_END)
        return token_fail(error, found->location, "expected %s, found the end of the file", what);
    int shown = found->length < LONGEST_SHOWN ? found->length : LONGEST_SHOWN;
    while (shown < found->length && (found->text[shown] & 0xc0) == 0x80)
        shown++;
    return token_fail(error, found->location, "expected %s, found \"%.*s\"", what, shown,
                      found->text);
}
