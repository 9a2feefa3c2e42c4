// Calls libpg_query, unpacks its results into an arena, and bounds a statement's depth beforehand.
#include "sql/parse/raw.h"

#include "base/text.h"
#include "sql/parse/heap.h"
#include "sql/parse/older.h"
#include "sql/parse/sqlstate.h"

#include <pg_query.h>
#include <pg_query/pg_query.pb-c.h>
#include <stdio.h>
#include <string.h>

#define TOKEN(name) PG_QUERY__TOKEN__##name

// The library's work is counted before it starts, since only its allocations can interrupt it.
enum {
    SCAN_STEPS_PER_BYTE = 2,
    PARSE_STEPS_PER_BYTE = 4,
    UNPACK_STEPS_PER_BYTE = 16, // of the packed tree, for packing it too
};

static void *allocate(void *arena, size_t size) {
    return arena_alloc(arena, size);
}

static void release(void *arena, void *block) {
    (void)arena;
    (void)block;
}

// Converts an error's position, which libpg_query counts in characters from 1, to a byte offset.
static int byte_offset(const char *sql, int position) {
    int offset = 0;
    while (sql[offset] && --position > 0)
        do
            offset++;
        while (((unsigned char)sql[offset] & 0xc0) == 0x80);
    return offset;
}

static void *unpack(Arena *arena, const char *sql, const ProtobufCMessageDescriptor *descriptor,
                    PgQueryProtobuf packed, const PgQueryError *failure, Error *error) {
    if (failure) {
        error_set(error, sqlstate_of_parse_error(failure->message), "%s", failure->message);
        error_at(error, failure->cursorpos > 0 ? byte_offset(sql, failure->cursorpos) : -1);
        return NULL;
    }
    ProtobufCAllocator allocator = {allocate, release, arena};
    void *message =
        protobuf_c_message_unpack(descriptor, &allocator, packed.len, (uint8_t *)packed.data);
    if (!message)
        error_refuse(error, "Send a simpler statement.", "the parser's result cannot be read");
    return message;
}

static const PgQuery__ScanResult *scan(Arena *arena, const char *sql, Error *error) {
    quota_spend(strlen(sql) * SCAN_STEPS_PER_BYTE);
    heap_begin(arena);
    PgQueryScanResult result = pg_query_scan(sql);
    heap_end();
    return unpack(arena, sql, &pg_query__scan_result__descriptor, result.pbuf, result.error, error);
}

static RawTokenKind kind_of(PgQuery__Token token) {
    switch (token) {
    case TOKEN(ICONST):
    case TOKEN(FCONST):
    case TOKEN(SCONST):
    case TOKEN(USCONST):
    case TOKEN(BCONST):
    case TOKEN(XCONST):
        return RAW_TOKEN_LITERAL;
    case TOKEN(SQL_COMMENT):
    case TOKEN(C_COMMENT):
        return RAW_TOKEN_COMMENT;
    default:
        return RAW_TOKEN_OTHER;
    }
}

bool raw_scan(Arena *arena, const char *sql, Vec *tokens, Error *error) {
    Arena scratch = {0};
    const PgQuery__ScanResult *scanned = scan(&scratch, sql, error);
    for (size_t i = 0; scanned && i < scanned->n_tokens; i++) {
        const PgQuery__ScanToken *token = scanned->tokens[i];
        int end = token->end;
        // The scanner misplaces the end of U&'...' and U&"...".
        if (token->token == TOKEN(USCONST) || token->token == TOKEN(UIDENT))
            end = i + 1 < scanned->n_tokens ? scanned->tokens[i + 1]->start : (int)strlen(sql);
        RawToken raw = {kind_of(token->token), token->start, end - token->start};
        vec_push(arena, tokens, arena_copy(arena, &raw, sizeof raw));
    }
    arena_free(&scratch);
    return scanned != NULL;
}

// ---- An upper bound on the depth of the tree, from the tokens alone

// The tokens between a pair of brackets, or between CASE and END. Commas, AND, OR and the like
// divide them into items, which lie side by side in the tree and so do not add to each other's
// depth.
typedef struct Level {
    bool is_case;
    int betweens; // BETWEENs that still await their AND, which does not end an item
    int links;    // joins and set operations, which chain across items
    int chain;    // the operators and keywords of the current item
    int inner;    // the deepest level inside the current item
    int deepest;  // the greatest depth among the items that have ended
} Level;

typedef struct Nesting {
    Level levels[RAW_MAX_DEPTH + 1];
    int top;
} Nesting;

static int max(int a, int b) {
    return a > b ? a : b;
}

static void end_item(Level *level) {
    level->deepest = max(level->deepest, level->chain + level->inner);
    level->chain = level->inner = 0;
}

static int depth_of(const Level *level) {
    return 1 + level->links + max(level->deepest, level->chain + level->inner);
}

static void close_level(Nesting *nesting) {
    if (nesting->top == 0)
        return;
    Level *outer = &nesting->levels[--nesting->top];
    outer->inner = max(outer->inner, depth_of(outer + 1));
}

// Closes any CASE levels that are still open. CASE is also a valid column label, and then no END
// follows it.
static void close_cases(Nesting *nesting) {
    while (nesting->levels[nesting->top].is_case)
        close_level(nesting);
}

static void count_token(Nesting *nesting, PgQuery__Token token) {
    Level *level = &nesting->levels[nesting->top];
    switch (token) {
    case TOKEN(ASCII_40):
    case TOKEN(ASCII_91):
    case TOKEN(CASE):
        nesting->levels[++nesting->top] = (Level){.is_case = token == TOKEN(CASE)};
        break;
    case TOKEN(ASCII_41):
    case TOKEN(ASCII_93):
        close_cases(nesting);
        close_level(nesting);
        break;
    case TOKEN(END_P):
        if (level->is_case)
            close_level(nesting);
        break;
    case TOKEN(UNION):
    case TOKEN(INTERSECT):
    case TOKEN(EXCEPT):
    case TOKEN(JOIN):
        close_cases(nesting);
        end_item(&nesting->levels[nesting->top]);
        nesting->levels[nesting->top].links++;
        break;
    case TOKEN(ASCII_59):
        close_cases(nesting);
        nesting->levels[nesting->top] = (Level){0};
        break;
    case TOKEN(BETWEEN):
        level->betweens++;
        level->chain++;
        break;
    case TOKEN(AND):
        if (level->betweens > 0)
            level->betweens--;
        else
            end_item(level);
        break;
    case TOKEN(ASCII_44):
    case TOKEN(OR):
    case TOKEN(WHEN):
        end_item(level);
        break;
    case TOKEN(IDENT):
    case TOKEN(PARAM):
    case TOKEN(ASCII_46):
        break;
    default:
        level->chain += kind_of(token) == RAW_TOKEN_OTHER;
    }
}

static bool check_depth(const char *sql, Error *error) {
    Arena scratch = {0};
    const PgQuery__ScanResult *scanned = scan(&scratch, sql, error);
    Nesting *nesting = ARENA_NEW(&scratch, Nesting);
    bool shallow = scanned != NULL, after_dot = false;
    for (size_t i = 0; shallow && i < scanned->n_tokens; i++) {
        const PgQuery__ScanToken *token = scanned->tokens[i];
        if (kind_of(token->token) == RAW_TOKEN_COMMENT)
            continue;
        // After a dot, any keyword is a name.
        count_token(nesting, after_dot && token->keyword_kind ? TOKEN(IDENT) : token->token);
        after_dot = token->token == TOKEN(ASCII_46);
        if (nesting->top + depth_of(&nesting->levels[nesting->top]) > RAW_MAX_DEPTH) {
            error_refuse(error, "Use a list, such as IN (...) or VALUES, in place of a long chain.",
                         "the statement is nested more than %d levels deep", RAW_MAX_DEPTH);
            shallow = error_at(error, token->start);
        }
    }
    arena_free(&scratch);
    return shallow;
}

// ---- Parsing

static Older respell(Arena *arena, const char *sql, int version) {
    if (!older_may_differ(version, sql))
        return (Older){.text = sql};
    Respelling respelling = {.arena = arena, .sql = sql, .version = version};
    Arena scratch = {0};
    Vec tokens = {0};
    // What cannot be scanned cannot be parsed either, and the parser reports it.
    raw_scan(&scratch, sql, &tokens, &(Error){0});
    VEC_EACH (const RawToken, token, tokens)
        if (token->kind != RAW_TOKEN_COMMENT)
            older_add_token(&respelling, token->start, token->length);
    arena_free(&scratch);
    return older_finish(&respelling);
}

// Makes a syntax error speak of the original text, and says if the server may know more syntax.
static void explain_failure(const Older *older, const char *sql, int version, Error *error) {
    if (error->position > 0) {
        const char *seen = older->text + error->position - 1;
        const char *written = sql + older_offset(older, error->position - 1);
        error->position = (int)(written - sql) + 1;
        if (*seen == '"' && *written != '"' && text_starts_with(error->message, "syntax error"))
            (void)snprintf(error->message, sizeof error->message,
                           "syntax error at or near \"%.*s\"", (int)strcspn(seen + 1, "\""),
                           written);
    }
    if (version >= RAW_NEWER_VERSION && text_equal(error->sqlstate, SQLSTATE_SYNTAX))
        error_hint(error,
                   "pgweir reads the SQL of PostgreSQL %d. Syntax that is newer than that is not "
                   "supported, although the server is PostgreSQL %d.",
                   RAW_PARSER_VERSION / 10000, version / 10000);
}

bool raw_parse_for(Arena *arena, const char *sql, int version, Vec *statements, Error *error) {
    size_t length = strlen(sql);
    quota_spend(length * PARSE_STEPS_PER_BYTE);
    if (length > RAW_MAX_DEPTH && !check_depth(sql, error))
        return false;
    Older older = respell(arena, sql, version);
    bool had_failed = error_is_set(error);
    Arena scratch = {0};
    heap_begin(&scratch);
    PgQueryProtobufParseResult result = pg_query_parse_protobuf(older.text);
    heap_end();
    quota_spend(result.parse_tree.len * UNPACK_STEPS_PER_BYTE);
    const PgQuery__ParseResult *parsed =
        unpack(arena, older.text, &pg_query__parse_result__descriptor, result.parse_tree,
               result.error, error);
    arena_free(&scratch);
    if (!parsed && !had_failed)
        explain_failure(&older, sql, version, error);
    for (size_t i = 0; parsed && i < parsed->n_stmts; i++) {
        const PgQuery__RawStmt *raw = parsed->stmts[i];
        older_move_locations(&older, &raw->stmt->base);
        int start = older_offset(&older, raw->stmt_location);
        int end =
            raw->stmt_len ? older_offset(&older, raw->stmt_location + raw->stmt_len) : (int)length;
        RawStatement statement = {raw->stmt, start, end - start};
        vec_push(arena, statements, arena_copy(arena, &statement, sizeof statement));
    }
    return parsed != NULL;
}

bool raw_parse(Arena *arena, const char *sql, Vec *statements, Error *error) {
    return raw_parse_for(arena, sql, RAW_OLDEST_VERSION, statements, error);
}
