#include "policy/read/scan.h"

#include "base/unicode.h"
#include "policy/read/suggest.h"

#include <string.h>

enum {
    MAX_TOKENS = 1000000,
    MAX_WARNINGS = 20,
};

#define FIRST_WORDS "source sources sink dimension dimensions constraint"

void scan_start(Scanner *scanner, const char *path, const char *text, Error *error) {
    *scanner =
        (Scanner){.lexer = token_lexer(text, strchr(text, 0), (Location){path, 1, 1}, error)};
    scan_take(scanner);
}

void scan_free(Scanner *scanner) {
    buf_free(&scanner->tokens);
    buf_free(&scanner->warnings);
    arena_free(&scanner->arena);
}

void scan_warn(Scanner *scanner, Location location, const char *format, ...) {
    if (scanner->warning_count == MAX_WARNINGS)
        return;
    scanner->warning_count++;
    buf_printf(&scanner->warnings, "%s:%d:%d: ", location.file, location.line, location.column);
    va_list args;
    va_start(args, format);
    buf_vprintf(&scanner->warnings, format, args);
    va_end(args);
    buf_add_char(&scanner->warnings, '\0');
}

// A string is exact, so a character that cannot be seen makes it differ from the one that it shows.
// A string of nothing but such characters is surely meant.
static void check_string(Scanner *scanner, const Token *string) {
    const char *start = string->text + 1, *end = string->text + string->length - 1;
    const char *odd = unicode_find(start, end, UNICODE_INVISIBLE | UNICODE_LINE);
    if (odd && unicode_skip(start, end, UNICODE_UNSEEN) < end) {
        token_fail(scanner->lexer.error, string->location, "this string holds %s",
                   unicode_name(&scanner->arena, odd));
        error_hint(scanner->lexer.error, "Delete it, or write it by its number, as in U&'\\200B'.");
    } else if ((odd = unicode_find(start, end, UNICODE_SPACE | UNICODE_QUOTE | UNICODE_ACCENT))) {
        scan_warn(scanner, string->location,
                  "this string holds %s, and matches only text that does",
                  unicode_name(&scanner->arena, odd));
    }
}

Token scan_take(Scanner *scanner) {
    Token token = scanner->token;
    if (token.kind == TOKEN_STRING)
        check_string(scanner, &token);
    scanner->token = token_next(&scanner->lexer);
    return token;
}

bool scan_accept(Scanner *scanner, const char *text) {
    if (!token_is(&scanner->token, text))
        return false;
    scan_take(scanner);
    return true;
}

bool scan_expect(Scanner *scanner, const char *symbol) {
    return scan_accept(scanner, symbol) ||
           token_expected(scanner->lexer.error, &scanner->token,
                          arena_printf(&scanner->arena, "\"%s\"", symbol));
}

static Tokens kept(const Scanner *scanner) {
    return (Tokens){(const Token *)scanner->tokens.data,
                    (int)(scanner->tokens.length / sizeof(Token))};
}

static void keep(Scanner *scanner, Token token) {
    buf_add(&scanner->tokens, &token, sizeof token);
}

static void keep_next(Scanner *scanner) {
    keep(scanner, scan_take(scanner));
}

// ---- F-strings: f"a {b}" becomes ('a ' || (b)::text || '')

static void keep_sql(Scanner *scanner, const char *sql, Location location) {
    Lexer lexer = token_lexer(sql, strchr(sql, 0), location, scanner->lexer.error);
    for (Token token; (token = token_next(&lexer)).kind != TOKEN_END;) {
        token.location = location;
        keep(scanner, token);
    }
}

static void keep_format_text(Scanner *scanner, Lexer *inside, char quote) {
    Buf text = {0};
    const char *at = inside->at;
    for (; at < inside->end && (*at != '{' || at[1] == '{'); at++) {
        buf_add_char(&text, *at);
        at += (*at == quote || *at == '{' || *at == '}') && at[1] == *at;
    }
    keep(scanner, token_quote(&scanner->arena, TOKEN_STRING, buf_text(&text), text.length,
                              inside->location));
    buf_free(&text);
    token_skip_to(inside, at);
}

static void keep_format_field(Scanner *scanner, Lexer *inside) {
    Location open = inside->location;
    token_skip_to(inside, inside->at + 1);
    keep_sql(scanner, "|| (", open);
    int first = kept(scanner).count;
    Token token;
    while ((token = token_next(inside)).kind != TOKEN_END && token.kind != TOKEN_FORMAT &&
           !token_is(&token, "}"))
        keep(scanner, token);
    if (!token_is(&token, "}"))
        token_fail(inside->error, open, "this brace is never closed; a plain one is written {{");
    Token *only = (Token *)scanner->tokens.data + first;
    if (kept(scanner).count == first + 1 && only->kind == TOKEN_WORD)
        only->braced = true;
    keep_sql(scanner, ")::text ||", open);
}

static void keep_format(Scanner *scanner, Token format) {
    Lexer inside = token_lexer(format.text, format.text + format.length - 1, format.location,
                               scanner->lexer.error);
    token_skip_to(&inside, format.text + 2);
    keep_sql(scanner, "(", format.location);
    keep_format_text(scanner, &inside, format.text[1]);
    while (inside.at < inside.end && !error_is_set(inside.error)) {
        keep_format_field(scanner, &inside);
        keep_format_text(scanner, &inside, format.text[1]);
    }
    keep_sql(scanner, ")", format.location);
}

static void keep_as_sql(Scanner *scanner, Token token) {
    if (token.kind == TOKEN_FORMAT)
        keep_format(scanner, token);
    else
        keep(scanner, token);
}

// ---- LLM(...) = "Y"

static void make_string(Scanner *scanner, int index) {
    Tokens tokens = kept(scanner);
    const Token *token = token_at(tokens, index);
    if (token->kind != TOKEN_QUOTED || token_is(token_at(tokens, index - 1), ".") ||
        token_among(token_at(tokens, index + 1), ". ("))
        return;
    const char *value = token_value(&scanner->arena, token);
    ((Token *)scanner->tokens.data)[index] =
        token_quote(&scanner->arena, TOKEN_STRING, value, strlen(value), token->location);
}

// Turns the double-quoted words that LLM(...) is compared with into strings, so that `LLM(q) = "Y"`
// becomes `LLM(q) = 'Y'`. In SQL they would be names of columns.
static void make_answers_strings(Scanner *scanner, int llm) {
    Tokens tokens = kept(scanner);
    if (token_is_comparison(token_at(tokens, llm - 1)))
        make_string(scanner, llm - 2);
    int after = token_closing(tokens, llm + 1) + 1;
    after += token_is(token_at(tokens, after), "not");
    if (token_is_comparison(token_at(tokens, after)) ||
        token_among(token_at(tokens, after), "like ilike"))
        make_string(scanner, after + 1);
    if (token_is(token_at(tokens, after), "in"))
        for (int at = after + 2; token_among(token_at(tokens, at - 1), "( ,"); at += 2)
            make_string(scanner, at);
}

// ---- Clauses

// Keeps the policy's tokens up to and including ON FAIL.
static bool scan_body(Scanner *scanner, Location start) {
    Error *error = scanner->lexer.error;
    bool in_constraint = false;
    for (Token last = {0};;) {
        Token token = scan_take(scanner);
        bool constraint = token_is(&token, "constraint") && !token_is(&last, ".");
        if (token.kind == TOKEN_END || token_is(&token, ";") || (constraint && in_constraint)) {
            token_fail(error, start, "this policy has no %s",
                       in_constraint ? "ON FAIL" : "CONSTRAINT");
            return error_hint(error, "A policy reads: SOURCE relation CONSTRAINT expression "
                                     "ON FAIL REMOVE.");
        }
        if (kept(scanner).count > MAX_TOKENS)
            return token_fail(error, start, "this policy has more than %d tokens", MAX_TOKENS);
        in_constraint |= constraint;
        keep_as_sql(scanner, token);
        if (token_is(&last, "on") && token_is(&token, "fail") && !token_is(&scanner->token, "."))
            return true;
        last = token;
    }
}

static bool fail_with_suggestion(Scanner *scanner, const char *what, const char *const *keywords) {
    Suggestion suggestion = {.wrong = token_value(&scanner->arena, &scanner->token)};
    for (; *keywords; keywords++)
        suggest_offer(&suggestion, NULL, *keywords);
    token_expected(scanner->lexer.error, &scanner->token, what);
    return suggest_hint(&suggestion, scanner->lexer.error);
}

// Keeps the tokens from the next, which is "(", up to the ")" that closes it.
static bool scan_parentheses(Scanner *scanner) {
    Location open = scanner->token.location;
    int depth = 0;
    do {
        Token token = scan_take(scanner);
        if (token.kind == TOKEN_END || token_is(&token, ";") || kept(scanner).count > MAX_TOKENS)
            return token_fail(scanner->lexer.error, open, "this parenthesis is never closed");
        depth += token_is(&token, "(") - token_is(&token, ")");
        keep_as_sql(scanner, token);
    } while (depth > 0);
    return true;
}

static bool scan_resolution(Scanner *scanner) {
    const Token *next = &scanner->token;
    if (token_among(next, "remove kill hide ask ui retry mask")) {
        bool mask = token_is(next, "mask"), retry = token_is(next, "retry");
        keep_next(scanner);
        if ((mask || retry) && token_is(next, "("))
            return scan_parentheses(scanner);
        return !mask || token_expected(scanner->lexer.error, next, "(column = expression, ...)");
    }
    if (token_is(next, "relation"))
        keep_next(scanner);
    if (!token_is(next, "udf"))
        return fail_with_suggestion(
            scanner, "REMOVE, KILL, RETRY, ASK, HIDE, MASK or UDF",
            (const char *[]){"REMOVE", "KILL", "HIDE", "UDF", "RETRY", "MASK", "ASK", NULL});
    do {
        keep_next(scanner);
        if (!token_is_name(next) && next->kind != TOKEN_HOLE)
            return token_expected(scanner->lexer.error, next, "the name of a function");
        keep_next(scanner);
    } while (token_is(next, "."));
    return true;
}

static const char *take_rest_of_line(Scanner *scanner, const char *start) {
    Lexer *lexer = &scanner->lexer;
    const char *end = strchrnul(start, '\n');
    token_check_line(lexer, end);
    token_skip_to(lexer, end);
    while ((end = unicode_trim_end(start, end, UNICODE_UNSEEN)) > start && end[-1] == ';')
        end--;
    return arena_strndup(&scanner->arena, start, (size_t)(end - start));
}

bool scan_description(Scanner *scanner, Draft *draft) {
    Lexer *lexer = &scanner->lexer;
    Location location = scanner->token.location;
    if (draft->description || !token_is(&scanner->token, "description"))
        return true;
    const char *first = unicode_skip(lexer->at, strchrnul(lexer->at, '\n'), UNICODE_UNSEEN);
    if (*first == '\'' || *first == '\n') {
        Token text = token_next(lexer);
        if (text.kind != TOKEN_STRING)
            return token_fail(lexer->error, location, "DESCRIPTION has no text");
        draft->description = token_value(&scanner->arena, &text);
    } else {
        draft->description = take_rest_of_line(scanner, first);
    }
    const char *constraint = strcasestr(draft->description, "constraint ");
    if (constraint && strcasestr(constraint, "on fail ") && *first != '\'') {
        token_fail(lexer->error, location, "this description runs on into another policy");
        return error_hint(lexer->error, "Put the description in single quotes.");
    }
    scan_take(scanner);
    return true;
}

static bool scan_name(Scanner *scanner, Draft *draft) {
    if (!scan_accept(scanner, "policy"))
        return true;
    if (!token_is_name(&scanner->token) ||
        scanner->token.length == 2 * (*scanner->token.text == '"'))
        return token_expected(scanner->lexer.error, &scanner->token, "the policy's name");
    Token name = scan_take(scanner);
    draft->name = token_value(&scanner->arena, &name);
    return true;
}

bool scan_policy(Scanner *scanner, Draft *draft) {
    arena_free(&scanner->arena);
    buf_resize(&scanner->tokens, 0);
    while (token_is(&scanner->token, ";"))
        scan_take(scanner);
    *draft = (Draft){.location = scanner->token.location};
    if (scanner->token.kind == TOKEN_END || !scan_name(scanner, draft))
        return false;
    if (!token_among(&scanner->token, draft->name ? "to observe " FIRST_WORDS : FIRST_WORDS))
        return fail_with_suggestion(scanner,
                                    draft->name ? "SOURCE or SINK" : "POLICY, SOURCE or SINK",
                                    (const char *[]){"POLICY", "SOURCE", "SINK", "DESCRIPTION",
                                                     "INSTANCES", "OBSERVE", NULL});
    if (!scan_body(scanner, draft->location) || !scan_resolution(scanner) ||
        !scan_description(scanner, draft))
        return false;
    draft->tokens = kept(scanner);
    for (int i = 0; i < draft->tokens.count; i++)
        if (token_is(&draft->tokens.items[i], "llm") &&
            token_is(token_at(draft->tokens, i + 1), "("))
            make_answers_strings(scanner, i);
    draft->is_template = scan_accept(scanner, "instances");
    return !error_is_set(scanner->lexer.error);
}
