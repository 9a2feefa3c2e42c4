#include "proxy/plan/unfinished.h"

#include "base/text.h"

#include <ctype.h>
#include <string.h>

enum {
    MAX_OPENING = 1024 // bytes; they are rewritten on the loop, under no quota
};

static bool is_blank(const char *token) {
    return isspace((unsigned char)*token) || text_starts_with(token, "--") ||
           text_starts_with(token, "/*");
}

// The length of the transaction commands at the start, without the text's last statement.
static size_t opening_length(Arena *arena, const char *text) {
    size_t length = 0;
    bool inside = false;
    for (const char *at = text, *end, *start = text; at && *at; at = end) {
        end = skeleton_next(at, &(char){0});
        if (*at == ';') {
            inside = false;
            start = end;
        } else if (!inside && !is_blank(at)) {
            inside = true;
            length = (size_t)(start - text);
            if (!end || !text_among(text_lower(arena, arena_strndup(arena, at, (size_t)(end - at))),
                                    "abort begin commit end release rollback savepoint start"))
                break;
        }
    }
    return length;
}

// The rewriter judges the opening as the start of a longer message, which makes the rest fail.
Plan *unfinished_plan(const Snapshot *snapshot, RewriteRequest request, const Error *error) {
    Arena arena = {0};
    Rewrite rewrite = {0};
    Plan *plan = NULL;
    const char *sql = request.sql;
    size_t length = opening_length(&arena, arena_strndup(&arena, sql, strnlen(sql, MAX_OPENING)));
    request.sql = arena_strndup(&arena, sql, length);
    request.cut_short = request.catalog_is_lost = request.facts_are_lost = true;
    if (length)
        rewriter_run(&arena, snapshot->rewriter, &request, &rewrite);
    if (rewrite.outcome == REWRITE_FAIL && rewrite.steps.count) {
        if (strnlen(sql, PLAN_MAX_CACHED_TEXT) < PLAN_MAX_CACHED_TEXT)
            request.sql = sql; // for the audit log
        rewrite.error = *error;
        rewrite.failed_start = (int)length;
        rewrite.failed_length = (int)strlen(request.sql + length);
        plan = plan_new(snapshot, &request, &rewrite);
    }
    arena_free(&arena);
    return plan;
}
