#include "proxy/token/extract.h"

#include "base/text.h"
#include "proxy/identity/jwt.h"
#include "rewriter/guard/session/token_change.h"
#include "sql/parse/lexeme.h"
#include "sql/parse/utility.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

#define JWT_START "eyJ" // {" in base 64
#define JWT_LETTERS "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_."

enum {
    LONGEST_SPELLING = 10 * JWT_MAX_BYTES, // of a token in which every character is an escape
    SHORTEST_JWT = 20,
    MOST_PARSED =
        16, // names and tokens in one message that need the parser, which runs on the event loop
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

// What the lexemes so far say of a statement, up to its first mention of the setting.
typedef struct Context {
    bool sets;     // the name after SET comes next
    bool calls;    // this is the first argument of set_config
    int strings;   // in that argument
    bool computes; // an earlier such argument was not one string, and so could name any setting
    bool is_code;  // it is a DO
} Context;

// Looks for a word in any case. `word` is in lower case.
static bool has_word(const char *text, size_t length, const char *word) {
    const char first[] = {word[0], (char)toupper(word[0])};
    size_t size = strlen(word);
    for (int i = 0; i < 1 + (first[0] != first[1]); i++)
        for (const char *at = text; (at = memchr(at, first[i], length - (size_t)(at - text))); at++)
            if (length - (size_t)(at - text) >= size && (at[1] | 0x20) == (word[1] | 0x20) &&
                strncasecmp(at, word, size) == 0)
                return true;
    return false;
}

// The name is spelt out, or is an argument of set_config, or has escapes as in U&"pgw\0065ir".
bool extract_may_find(const char *sql, size_t length) {
    return has_word(sql, length, "weir") || has_word(sql, length, "fig") ||
           has_word(sql, length, "&\"");
}

bool extract_has_name(const char *bytes, size_t length) {
    return has_word(bytes, length, TOKEN_SETTING);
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

static bool is_quoted(Lexeme lexeme) {
    return lexeme.kind == LEXEME_STRING || lexeme.kind == LEXEME_NAME;
}

// The last lexeme of a string or a name, which may be followed by UESCAPE '!'.
static Lexeme last_of(Lexeme lexeme) {
    if (!is_quoted(lexeme) || lexeme.start[1] != '&' || !lexeme_is(lexeme_after(lexeme), "uescape"))
        return lexeme;
    Lexeme escape = lexeme_after(lexeme_after(lexeme));
    return escape.kind == LEXEME_STRING ? escape : lexeme;
}

// The value of a word, a string or a name. One with escapes, or in pieces, is left to the parser.
// A value that cannot be read comes out as something that is no token.
static const char *value_of(const Extractor *extractor, Lexeme lexeme) {
    Arena *arena = extractor->arena;
    Lexeme bare = inside(lexeme);
    size_t length = lexeme_length(bare);
    const char *end = last_of(lexeme).end;
    const char *text =
        arena_strndup(arena, bare.start, length > LONGEST_SPELLING ? LONGEST_SPELLING : length);
    if (!is_quoted(lexeme) || end - lexeme.start > LONGEST_SPELLING ||
        (end == lexeme.end && !strpbrk(text, "\\'")) || ++*extractor->parsed > MOST_PARSED)
        return text;
    const char *sql = arena_printf(arena, "SET x = %.*s", (int)(end - lexeme.start), lexeme.start);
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

// Escapes are only read where there is a `reader` for them.
static bool spells(const Extractor *reader, Lexeme lexeme, const char *text) {
    return reader && is_quoted(lexeme) ? strcasecmp(value_of(reader, lexeme), text) == 0
                                       : lexeme_is(inside(lexeme), text);
}

// If the setting's name starts here, as a name or as a string, this moves to its last lexeme.
static bool take_mention(const Extractor *reader, Lexeme *at) {
    if (is_quoted(*at) && spells(reader, *at, TOKEN_SETTING)) {
        *at = last_of(*at);
        return true;
    }
    if ((at->kind != LEXEME_WORD && at->kind != LEXEME_NAME) || !spells(reader, *at, "pgweir"))
        return false;
    Lexeme dot = lexeme_after(last_of(*at)), last = lexeme_after(dot);
    if (!lexeme_is(dot, ".") || (last.kind != LEXEME_WORD && last.kind != LEXEME_NAME) ||
        !spells(reader, last, "token"))
        return false;
    *at = last_of(last);
    return true;
}

static void follow_context(Context *context, Lexeme at) {
    context->sets = lexeme_is(at, "set") ||
                    (context->sets && (lexeme_is(at, "local") || lexeme_is(at, "session")));
    if (is_name(at, "set_config") && lexeme_is(lexeme_after(at), "(")) {
        context->calls = true;
        context->strings = 0;
    } else if (context->calls && lexeme_is(at, ",")) {
        context->calls = false;
        context->computes |= context->strings != 1;
    }
    context->strings += at.kind == LEXEME_STRING;
}

// ---- Changing a statement

static void copy_up_to(Extractor *extractor, const char *end) {
    buf_add(extractor->out, extractor->copied, (size_t)(end - extractor->copied));
    extractor->copied = end;
}

// A quote that was not closed stays so, and the text stays a syntax error.
static void blank(Extractor *extractor, Lexeme *value) {
    if (extractor->blanks++ == 0)
        extractor->token = value_of(extractor, *value);
    copy_up_to(extractor, value->start);
    *value = last_of(*value);
    buf_add_text(extractor->out, value->unclosed ? "'" : "''");
    extractor->copied = value->end;
}

// Takes out the value after SET pgweir.token. `at` follows the name.
static void blank_set_value(Extractor *extractor, Lexeme at) {
    Lexeme value = lexeme_after(at);
    if ((lexeme_is(at, "=") || lexeme_is(at, "to")) && value.kind == LEXEME_WORD &&
        !lexeme_is(value, "default") && ends_statement(lexeme_after(value))) {
        blank(extractor, &value);
        return;
    }
    for (; !ends_statement(at); at = lexeme_after(at))
        if (is_quoted(at))
            blank(extractor, &at);
}

// Takes out the strings of set_config's second argument. `at` follows the first.
static void blank_second_argument(Extractor *extractor, Lexeme at) {
    for (int commas = 0; !ends_statement(at) && commas < 2; at = lexeme_after(at)) {
        commas += lexeme_is(at, ",");
        if (at.kind == LEXEME_STRING || at.unclosed)
            blank(extractor, &at);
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
    Context context = {.is_code = lexeme_is(at, "do")};
    bool mentions = false;
    for (; !ends_statement(at); at = lexeme_after(at)) {
        bool is_string = at.kind == LEXEME_STRING;
        if (mentions)
            continue;
        if (!(mentions = take_mention(context.sets || context.calls ? extractor : NULL, &at)))
            follow_context(&context, at);
        else if (is_string && context.calls)
            blank_second_argument(extractor, lexeme_after(at));
        else if (context.sets)
            blank_set_value(extractor, lexeme_after(at));
        mentions |= context.is_code && extract_has_name(at.start, lexeme_length(at));
    }
    copy_up_to(extractor, at.start);
    bool wiped = (mentions || context.computes) && wipe(extractor->out, start);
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
