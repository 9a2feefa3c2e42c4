#include "rewriter/guard/protection/words.h"

#include "base/text.h"
#include "sql/catalog/name.h"
#include "sql/parse/raw.h"

#include <ctype.h>
#include <string.h>

// After one of these, a comma does not separate tables.
#define ENDS_FROM \
    "; select perform where group order window returning into set values loop limit for"

enum {
    MOST_NESTING = 3 // of strings that are read as code
};

static const char *token_text(Arena *arena, const char *code, const RawToken *token) {
    const char *text = arena_strndup(arena, code + token->start, token->length);
    if (text[0] != '"' && text[0] != '_' && !(text[0] & 0x80) && !isalpha((unsigned char)text[0]))
        return text;
    Vec names = name_split(arena, text, '.');
    return names.count == 1 ? names.items[0] : text;
}

// Returns what a string holds, or NULL for another literal.
static const char *unquoted(Arena *arena, const char *literal) {
    size_t length = strlen(literal);
    if (literal[0] == '$') {
        size_t tag = strcspn(literal + 1, "$") + 2;
        return length >= 2 * tag ? arena_strndup(arena, literal + tag, length - 2 * tag) : NULL;
    }
    const char *at = strchr(literal, '\'');
    if (!at)
        return NULL;
    char *text = arena_alloc(arena, length), *end = text;
    for (at++; at < literal + length - 1; at += *at == '\'' ? 2 : 1)
        *end++ = *at;
    *end = '\0';
    return text;
}

static bool is(Vec words, int at, const char *texts) {
    return at >= 0 && at < words.count && text_among(((const Word *)words.items[at])->text, texts);
}

static bool starts_tables(Vec words, int at) {
    if (is(words, at, "from"))
        return !is(words, at - 1, "delete distinct");
    return is(words, at, "join table") || (is(words, at, "using") && !is(words, at + 1, "("));
}

// Whether the comma at `comma` separates the items of a FROM.
static bool separates_tables(Vec words, int comma) {
    for (int at = comma - 1, depth = 0; at >= 0 && depth >= 0; at--) {
        depth += is(words, at, ") ]") - is(words, at, "( [");
        if (depth == 0 && (starts_tables(words, at) || is(words, at, ENDS_FROM)))
            return starts_tables(words, at);
    }
    return false;
}

// Whether a table's name could start at `at`.
static bool is_table_place(Vec words, int at) {
    while (is(words, at - 1, "( only"))
        at--;
    return starts_tables(words, at - 1) ||
           (is(words, at - 1, ",") && separates_tables(words, at - 1));
}

static void collect(Arena *arena, const char *code, int nesting, Vec *all) {
    Vec tokens = {0}, words = {0}, strings = {0};
    raw_scan(arena, code, &tokens, ARENA_NEW(arena, Error));
    VEC_EACH (const RawToken, token, tokens) {
        if (token->kind == RAW_TOKEN_COMMENT)
            continue;
        bool is_literal = token->kind == RAW_TOKEN_LITERAL;
        Word word = {.text = is_literal ? "'" : token_text(arena, code, token)};
        vec_push(arena, &words, arena_copy(arena, &word, sizeof word));
        if (is_literal)
            vec_push(arena, &strings,
                     unquoted(arena, arena_strndup(arena, code + token->start, token->length)));
    }
    bool executes = false;
    VEC_EACH (Word, word, words) {
        if (word_at >= 2 && is(words, word_at - 1, "."))
            word->schema = ((const Word *)words.items[word_at - 2])->text;
        word->is_called = is(words, word_at + 1, "(");
        word->is_read = !is(words, word_at + 1, ". (") &&
                        is_table_place(words, word->schema ? word_at - 2 : word_at);
        executes |= is(words, word_at, "execute");
        if (!is(words, word_at, "'"))
            vec_push(arena, all, word);
    }
    for (int i = 0; executes && nesting < MOST_NESTING && i < strings.count; i++)
        if (strings.items[i])
            collect(arena, strings.items[i], nesting + 1, all);
}

Vec words_of(Arena *arena, const char *code) {
    Vec all = {0};
    collect(arena, code, 0, &all);
    return all;
}
