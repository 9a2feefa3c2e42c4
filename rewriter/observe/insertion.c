#include "rewriter/observe/insertion.h"

#include "base/text.h"
#include "rewriter/observe/observation.h"
#include "sql/parse/raw.h"
#include "sql/print/print.h"
#include "sql/tree/copy.h"
#include "sql/tree/walk.h"

#include <string.h>
#include <strings.h>

// ---- The column

typedef struct Naming {
    Arena *arena;
    Vec outer, inner; // of Range
} Naming;

static const char *name_of(const Range *range) {
    return range->alias ? range->alias : range->name;
}

// An alias of a join hides the names of the tables in it.
static bool hides_names(const Range *range) {
    return range->kind == RANGE_JOIN &&
           (range->alias || hides_names(range->left) || hides_names(range->right));
}

static bool can_be_named(const Naming *naming, const Range *range) {
    int namesakes = 0;
    VEC_EACH (const Range, other, naming->outer)
        namesakes += text_equal(name_of(other), name_of(range));
    return range->kind == RANGE_TABLE && !range->aliases.count && namesakes == 1 &&
           !text_equal(name_of(range), "excluded") && !text_starts_with(name_of(range), "pgweir ");
}

static WalkStep rename_inner(Range **place, void *data) {
    Naming *naming = data;
    vec_push(naming->arena, &naming->inner, *place);
    if ((*place)->kind != RANGE_JOIN)
        (*place)->alias = arena_printf(naming->arena, "pgweir %d", naming->inner.count);
    return (*place)->kind == RANGE_CTE ? WALK_STOP : WALK_INTO;
}

// The cache could not swap a copy of the client's literal, and only a whole statement's supplied
// values can be numbered.
static WalkStep stop_at_unwritable(Expr **place, void *data) {
    const Naming *naming = data;
    const Expr *expr = *place;
    if ((expr->literal && expr->position >= 0) || expr->kind == EXPR_SUPPLIED ||
        expr->kind == EXPR_PARAM)
        return WALK_STOP;
    return expr->kind == EXPR_COLUMN && !vec_has(naming->inner, expr->range) &&
                   !can_be_named(naming, expr->range)
               ? WALK_STOP
               : WALK_INTO;
}

static const char *print_column(Arena *arena, const Query *query) {
    Naming naming = {.arena = arena};
    VEC_EACH (const Range, range, query->from)
        if (hides_names(range))
            return NULL;
    tree_leaves(arena, query->from, &naming.outer);
    if (query->target)
        vec_push(arena, &naming.outer, query->target);
    Expr *value = copy_expr(arena, tree_target(query, query->targets.count - 1)->expr);
    if (walk_expr(&(Walker){.range = rename_inner, .data = &naming}, &value) ||
        walk_expr(&(Walker){.expr = stop_at_unwritable, .data = &naming}, &value))
        return NULL;
    return print_expr_text(arena, value);
}

// ---- Its place

static bool is_word(const char *sql, const RawToken *token, const char *word) {
    return token && (size_t)token->length == strlen(word) &&
           strncasecmp(sql + token->start, word, (size_t)token->length) == 0;
}

// Where the select list ends, or -1. FROM can also be a column's name, or end IS DISTINCT FROM.
static int end_of_select_list(const char *sql, Vec tokens) {
    const RawToken *last = NULL, *before = NULL;
    int depth = 0;
    VEC_EACH (const RawToken, token, tokens) {
        if (token->kind == RAW_TOKEN_COMMENT)
            continue;
        depth += is_word(sql, token, "(") - is_word(sql, token, ")");
        bool compares = is_word(sql, last, "distinct") &&
                        (is_word(sql, before, "is") || is_word(sql, before, "not"));
        if (depth == 0 && is_word(sql, token, "from") && !compares)
            return is_word(sql, last, "as") || is_word(sql, last, ".") ? -1 : token->start;
        before = last;
        last = token;
    }
    return -1;
}

static int end_of_statement(Vec tokens) {
    int end = -1;
    VEC_EACH (const RawToken, token, tokens)
        if (token->kind != RAW_TOKEN_COMMENT)
            end = token->start + token->length;
    return end;
}

bool insertion_find(Arena *arena, const char *sql, int start, int length, const Query *query,
                    Insertion *insertion) {
    const char *own = arena_strndup(arena, sql + start, (size_t)length);
    const char *column = print_column(arena, query);
    Vec tokens = {0};
    if (!column || !raw_scan(arena, own, &tokens, ARENA_NEW(arena, Error)))
        return false;
    bool writes = tree_is_write(query), is_first = query->targets.count == 1;
    int offset = writes ? end_of_statement(tokens) : end_of_select_list(own, tokens);
    const char *lead = !is_first ? "," : writes ? " RETURNING" : "";
    *insertion = (Insertion){
        start + offset, arena_printf(arena, "%s %s AS \"" OBSERVATION_COLUMN "\" ", lead, column)};
    return offset >= 0;
}
