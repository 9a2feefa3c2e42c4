// The cache's lexer against PostgreSQL's. Each literal that it finds must be a token of just that
// extent, and another of its class in that place must change neither the key nor any other token.
#include "proxy/plan/skeleton.h"
#include "sql/parse/raw.h"

#include <stdlib.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static const char *example_of(char class) {
    static const char *const examples[] = {['i'] = "7",
                                           ['l'] = "3000000000",
                                           ['n'] = "5.",
                                           ['s'] = "'''--'",
                                           ['u'] = "'\xc3\xa9/*'",
                                           ['-'] = "--'/*",
                                           ['-' + 1] = "--\xc3\xa9",
                                           ['/'] = "/*'\n--*/",
                                           ['/' + 1] = "/*\xc3\xa9*/"};
    return examples[(int)class];
}

static void swap_literals(const Skeleton *skeleton, const char *sql, Buf *out) {
    size_t at = 0;
    for (int i = 0; i < skeleton->count; i++) {
        buf_add(out, sql + at, skeleton->literals[i].offset - at);
        buf_add_text(out, example_of(skeleton->literals[i].class));
        at = skeleton->literals[i].offset + skeleton->literals[i].length;
    }
    buf_add_text(out, sql + at);
}

// Fills `key`, and `tokens` with PostgreSQL's tokens without the skeleton's literals.
static bool describe(const char *sql, Skeleton *skeleton, Buf *key, Buf *tokens) {
    Arena arena = {0};
    Vec scanned = {0};
    Error error = {0};
    skeleton_scan(skeleton, sql);
    skeleton_key(skeleton, sql, strlen(sql), NULL, key);
    bool ok = raw_scan(&arena, sql, &scanned, &error);
    int found = 0;
    VEC_EACH (RawToken, token, scanned) {
        int index = skeleton_find(skeleton, (size_t)token->start);
        const SkeletonLiteral *literal = index >= 0 ? &skeleton->literals[index] : NULL;
        bool is_literal =
            literal && literal->length == (uint32_t)token->length &&
            token->kind == (skeleton_is_comment(literal) ? RAW_TOKEN_COMMENT : RAW_TOKEN_LITERAL);
        found += is_literal;
        buf_printf(tokens, "%d:%.*s\n", token->kind, is_literal ? 0 : token->length,
                   sql + token->start);
    }
    if (ok && found != skeleton->count)
        abort();
    arena_free(&arena);
    return ok;
}

static bool same(const Buf *a, const Buf *b) {
    return a->length == b->length && memcmp(buf_text(a), buf_text(b), a->length) == 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    Buf texts[2] = {0}, keys[2] = {0}, tokens[2] = {0};
    Skeleton skeleton = {0};
    buf_add(&texts[0], data, size);
    bool valid = describe(texts[0].data, &skeleton, &keys[0], &tokens[0]);
    swap_literals(&skeleton, texts[0].data, &texts[1]);
    bool still_valid = describe(texts[1].data, &skeleton, &keys[1], &tokens[1]);
    if (same(&keys[0], &keys[1]) && (valid != still_valid || !same(&tokens[0], &tokens[1])))
        abort();
    for (int i = 0; i < 2; i++) {
        buf_free(&texts[i]);
        buf_free(&keys[i]);
        buf_free(&tokens[i]);
    }
    skeleton_free(&skeleton);
    return 0;
}
