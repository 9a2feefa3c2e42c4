// PostgreSQL's own scanner finds the comments and semicolons, so neither is seen inside a string.
#include "proxy/tester/script.h"

#include "base/file.h"
#include "base/text.h"
#include "base/unicode.h"
#include "sql/parse/raw.h"

#include <jansson.h>
#include <string.h>
#include <strings.h>

typedef struct Reading {
    Arena *arena;
    const char *text;
    Script *script;
    Error *error;
    int line, counted; // the line that the text has reached at this offset
    // The statement that is being read.
    Example next;
    Vec words; // of RawToken: its tokens outside parentheses
    int start, end, depth;
} Reading;

static void advance(Reading *r, int offset) {
    for (; r->counted < offset && r->text[r->counted]; r->counted++)
        r->line += r->text[r->counted] == '\n';
}

static const char *trimmed(Arena *arena, const char *start, const char *end) {
    start = unicode_skip(start, end, UNICODE_UNSEEN);
    return arena_strndup(arena, start,
                         (size_t)(unicode_trim_end(start, end, UNICODE_UNSEEN) - start));
}

static bool word_among(const Reading *r, int index, const char *words) {
    const RawToken *token = index < r->words.count ? r->words.items[index] : NULL;
    if (!token || token->kind != RAW_TOKEN_OTHER)
        return false;
    const char *word = arena_strndup(r->arena, r->text + token->start, (size_t)token->length);
    return text_among(text_lower(r->arena, word), words);
}

static bool has_word(const Reading *r, const char *word) {
    for (int i = 0; i < r->words.count; i++)
        if (word_among(r, i, word))
            return true;
    return false;
}

static Control control_of(Reading *r) {
    bool commits = word_among(r, 0, "commit end"), rolls_back = word_among(r, 0, "rollback abort");
    if (((commits || rolls_back) && (has_word(r, "prepared") || has_word(r, "chain")) &&
         !has_word(r, "to")) ||
        (word_among(r, 0, "prepare") && word_among(r, 1, "transaction") && !has_word(r, "as"))) {
        error_set(r->error, SQLSTATE_CONFIG, "a test cannot end its transaction in this way");
        error_hint(r->error, "Use a plain COMMIT or ROLLBACK.");
    }
    return word_among(r, 0, "begin start")    ? CONTROL_BEGIN
           : commits                          ? CONTROL_COMMIT
           : rolls_back && !has_word(r, "to") ? CONTROL_ROLLBACK
                                              : CONTROL_NONE;
}

static void end_statement(Reading *r) {
    if (!r->end)
        return;
    r->next.sql = arena_strndup(r->arena, r->text + r->start, (size_t)(r->end - r->start));
    r->next.control = control_of(r);
    r->next.ordered = has_word(r, "order");
    vec_push(r->arena, &r->script->examples, arena_copy(r->arena, &r->next, sizeof r->next));
    r->next = (Example){0};
    r->words = (Vec){0};
    r->end = r->depth = 0;
}

static void on_sql(Reading *r, const RawToken *token) {
    char first = r->text[token->start];
    if (first == ';') {
        end_statement(r);
        return;
    }
    if (!r->end) {
        r->start = token->start;
        r->next.line = r->line;
    }
    r->end = token->start + token->length;
    r->depth += (first == '(') - (first == ')');
    if (!r->depth)
        vec_push(r->arena, &r->words, token);
}

static void on_expectation(Reading *r, const char *text) {
    end_statement(r);
    Vec examples = r->script->examples;
    if (!examples.count || r->next.login || r->next.claims)
        error_set(r->error, SQLSTATE_CONFIG, "this \"-->\" follows no statement");
    else
        vec_push(r->arena, &((Example *)examples.items[examples.count - 1])->expected, text);
}

// Several words after "as" are prose, not a login.
static const char *login_in(Reading *r, const char *text) {
    size_t length = strlen(text);
    if (length > 2 && text[0] == '"' && strchr(text + 1, '"') == text + length - 1)
        return arena_strndup(r->arena, text + 1, length - 2);
    return length && !unicode_find(text, text + length, UNICODE_UNSEEN) ? text : NULL;
}

static const char *claims_in(Reading *r, const char *text) {
    if (strcasecmp(text, "none") == 0)
        return "";
    if (!strchr(text, '{') && !strchr(text, '=') && !strchr(text, '"'))
        return NULL;
    json_error_t problem = {0};
    json_t *claims = json_loads(text, JSON_REJECT_DUPLICATES, &problem);
    if (!json_is_object(claims)) {
        error_set(r->error, SQLSTATE_CONFIG, "the claims are not a JSON object on one line");
        error_detail(r->error, "%s", problem.text);
    }
    json_decref(claims);
    return text;
}

// What follows the keyword at the start of a comment's text, or NULL.
static const char *after_keyword(Arena *arena, const char *text, const char *keyword) {
    const char *rest = text + strnlen(text, strlen(keyword));
    if (strncasecmp(text, keyword, strlen(keyword)) != 0 ||
        !(unicode_kind(rest) & UNICODE_UNSEEN || *rest == '{' || *rest == ':'))
        return NULL;
    return trimmed(arena, rest + (*rest == ':'), strchr(rest, 0));
}

static void on_comment(Reading *r, const RawToken *token) {
    const char *start = r->text + token->start, *end = start + token->length;
    if (text_starts_with(start, "-->")) {
        on_expectation(r, trimmed(r->arena, start + 3, end));
        return;
    }
    const char *text = text_starts_with(start, "--") ? trimmed(r->arena, start + 2, end) : "";
    const char *login = after_keyword(r->arena, text, "as");
    const char *claims = after_keyword(r->arena, text, "claims");
    login = login ? login_in(r, login) : NULL;
    claims = claims ? claims_in(r, claims) : NULL;
    if ((login || claims) && r->end) {
        error_set(r->error, SQLSTATE_CONFIG, "this comment is inside a statement");
        error_hint(r->error, "End the statement before it with a semicolon.");
    }
    r->next.login = login ?: r->next.login;
    r->next.claims = claims ?: r->next.claims;
}

static void read_examples(Reading *r) {
    Vec tokens = {0};
    if (!raw_scan(r->arena, r->text, &tokens, r->error))
        advance(r, r->error->position - 1);
    VEC_EACH (RawToken, token, tokens) {
        if (error_is_set(r->error))
            return;
        advance(r, token->start);
        (token->kind == RAW_TOKEN_COMMENT ? on_comment : on_sql)(r, token);
    }
    end_statement(r);
    if (!r->script->examples.count)
        error_set(r->error, SQLSTATE_CONFIG, "the file has no statement");
}

Script *script_read(Arena *arena, const char *path, Error *error) {
    Buf text = {0};
    if (!file_read_text(path, &text, error))
        return NULL;
    Script *script = ARENA_NEW(arena, Script);
    script->path = path;
    Reading reading = {.arena = arena,
                       .text = buf_finish(&text, arena),
                       .script = script,
                       .error = error,
                       .line = 1};
    read_examples(&reading);
    if (!error_is_set(error))
        return script;
    error_prefix(error, "%s:%d: ", path, reading.line);
    return NULL;
}
