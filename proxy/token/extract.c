#include "proxy/token/extract.h"

#include "base/text.h"
#include "proxy/identity/jwt.h"
#include "rewriter/guard/session/token_change.h"
#include "sql/parse/lexeme.h"
#include "sql/parse/utility.h"

#include <string.h>
#include <strings.h>

#define JWT_START "eyJ" // {" in base 64
#define JWT_LETTERS "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_."

enum {
    LONGEST_SPELLING = 10 * JWT_MAX_BYTES, // of a token in which every character is an escape
    SHORTEST_JWT = 20,
    MOST_PARSED = 16, // tokens in one message that need the parser, which runs on the event loop
};

// One statement, while it is copied.
typedef struct Extractor {
    Arena *arena;
    Buf *out;
    int *parsed;        // how many values of the message the parser has read
    const char *copied; // the text before this is in `out`
    int blanks;         // how many values have been taken out
    const char *token;  // the first of them
} Extractor;

bool extract_may_find(const char *sql, size_t length) {
    for (const char *letter = "wW"; *letter; letter++)
        for (const char *at = sql; (at = memchr(at, *letter, length - (size_t)(at - sql))); at++)
            if (length - (size_t)(at - sql) > strlen("weir") && (at[1] | 0x20) == 'e' &&
                strncasecmp(at, "weir", strlen("weir")) == 0)
                return true;
    return false;
}

// ---- Lexemes

static bool ends_statement(Lexeme lexeme) {
    return lexeme.kind == LEXEME_END || (lexeme.kind == LEXEME_SIGN && *lexeme.start == ';');
}

// What lies between the quotes. A word stays as it is.
static Lexeme inside(Lexeme lexeme) {
    if (lexeme.kind == LEXEME_WORD || lexeme.unclosed)
        return lexeme;
    bool dollars = *lexeme.start == '$';
    size_t opening =
        dollars ? strcspn(lexeme.start + 1, "$") + 2 : strcspn(lexeme.start, "'\"") + 1;
    return (Lexeme){LEXEME_WORD, lexeme.start + opening, lexeme.end - (dollars ? opening : 1),
                    false};
}

static bool is_name(Lexeme lexeme, const char *name) {
    return (lexeme.kind == LEXEME_WORD || lexeme.kind == LEXEME_NAME) &&
           lexeme_is(inside(lexeme), name);
}

// If the setting's name starts here, as a name or as a string, this moves to its last lexeme.
static bool take_mention(Lexeme *at) {
    if ((at->kind == LEXEME_STRING || at->kind == LEXEME_NAME) &&
        lexeme_is(inside(*at), TOKEN_SETTING))
        return true;
    if (!is_name(*at, "pgweir"))
        return false;
    Lexeme dot = lexeme_after(*at), last = lexeme_after(dot);
    if (!lexeme_is(dot, ".") || !is_name(last, "token"))
        return false;
    *at = last;
    return true;
}

// The value of a string or a name. One with escapes, or in pieces, is left to the parser. A value
// that cannot be read comes out as something that is no token.
static const char *value_of(const Extractor *extractor, Lexeme lexeme) {
    Arena *arena = extractor->arena;
    Lexeme bare = inside(lexeme);
    size_t length = lexeme_length(bare);
    const char *text =
        arena_strndup(arena, bare.start, length > LONGEST_SPELLING ? LONGEST_SPELLING : length);
    if (lexeme.kind != LEXEME_STRING || length > LONGEST_SPELLING || !strpbrk(text, "\\'") ||
        ++*extractor->parsed > MOST_PARSED)
        return text;
    const char *sql = arena_printf(arena, "SET x = %.*s", (int)lexeme_length(lexeme), lexeme.start);
    Arena scratch = {0};
    Vec statements = {0};
    Error error = {0};
    const Utility *set = raw_parse(&scratch, sql, &statements, &error) && statements.count == 1
                             ? utility_parse(&scratch, sql, statements.items[0], "", &error)
                             : NULL;
    text = set && set->value ? arena_strdup(arena, set->value) : text;
    arena_free(&scratch);
    return text;
}

// ---- Changing a statement

static void copy_up_to(Extractor *extractor, const char *end) {
    buf_add(extractor->out, extractor->copied, (size_t)(end - extractor->copied));
    extractor->copied = end;
}

// A quote that was not closed stays so, and the text stays a syntax error.
static void blank(Extractor *extractor, Lexeme value) {
    if (extractor->blanks++ == 0)
        extractor->token = value_of(extractor, value);
    copy_up_to(extractor, value.start);
    buf_add_text(extractor->out, value.unclosed ? "'" : "''");
    extractor->copied = value.end;
}

static bool is_quoted(Lexeme lexeme) {
    return lexeme.kind == LEXEME_STRING || lexeme.kind == LEXEME_NAME;
}

// Takes out the value after SET pgweir.token. `at` follows the name.
static void blank_set_value(Extractor *extractor, Lexeme at) {
    Lexeme value = lexeme_after(at);
    if ((lexeme_is(at, "=") || lexeme_is(at, "to")) && value.kind == LEXEME_WORD &&
        !lexeme_is(value, "default") && ends_statement(lexeme_after(value))) {
        blank(extractor, value);
        return;
    }
    for (; !ends_statement(at); at = lexeme_after(at))
        if (is_quoted(at))
            blank(extractor, at);
}

// Takes out the strings of set_config's second argument. `at` follows the first.
static void blank_second_argument(Extractor *extractor, Lexeme at) {
    for (int commas = 0; !ends_statement(at) && commas < 2; at = lexeme_after(at)) {
        commas += lexeme_is(at, ",");
        if (at.kind == LEXEME_STRING || at.unclosed)
            blank(extractor, at);
        else if (at.kind == LEXEME_PARAMETER && extractor->blanks++ == 0)
            extractor->token = "";
    }
}

// Shortens to one letter whatever looks like a token, from `start` on. Returns false if nothing
// does.
static bool wipe(Buf *out, size_t start) {
    char *kept = out->data + start;
    for (const char *at = kept; *at;) {
        size_t run = text_starts_with(at, JWT_START) ? strspn(at, JWT_LETTERS) : 0;
        *kept++ = *at;
        at += run >= SHORTEST_JWT ? run : 1;
    }
    bool wiped = kept != out->data + out->length;
    buf_resize(out, (size_t)(kept - out->data));
    return wiped;
}

// Copies the statement that starts at `at`, and returns the lexeme that ends it. If the statement
// was changed, `found` gets its token.
static Lexeme copy_statement(Extractor *extractor, Lexeme at, Extracted **found) {
    size_t start = extractor->out->length;
    bool sets = false, calls = false, mentions = false;
    for (; !ends_statement(at); at = lexeme_after(at)) {
        bool is_string = at.kind == LEXEME_STRING;
        if (!mentions && take_mention(&at)) {
            mentions = true;
            if (is_string && calls)
                blank_second_argument(extractor, lexeme_after(at));
            else if (sets)
                blank_set_value(extractor, lexeme_after(at));
        } else if (!mentions) {
            calls = is_name(at, "set_config") ||
                    (calls && (lexeme_is(at, "(") || lexeme_is(at, "cast")));
            sets = lexeme_is(at, "set") ||
                   (sets && (lexeme_is(at, "local") || lexeme_is(at, "session")));
        }
    }
    copy_up_to(extractor, at.start);
    bool wiped = mentions && wipe(extractor->out, start);
    if (extractor->blanks || wiped) {
        *found = ARENA_NEW(extractor->arena, Extracted);
        (*found)->token = extractor->blanks ? extractor->token : NULL;
    }
    return at;
}

Vec extract_tokens(Arena *arena, const char *sql, Buf *out) {
    Vec all = {0};
    size_t start = out->length;
    const char *copied = sql;
    int count = 0, parsed = 0;
    for (Lexeme at = lexeme_at(sql); at.kind != LEXEME_END; at = lexeme_after(at)) {
        if (ends_statement(at))
            continue;
        while (out->length - start < (size_t)(copied - sql))
            buf_add_char(out, ' ');
        Extractor extractor = {.arena = arena, .out = out, .parsed = &parsed, .copied = copied};
        Extracted *found = NULL;
        at = copy_statement(&extractor, at, &found);
        copied = extractor.copied;
        if (found) {
            found->statement = count;
            vec_push(arena, &all, found);
        }
        count++;
    }
    buf_add_text(out, copied);
    return all;
}
