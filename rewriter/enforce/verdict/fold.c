#include "rewriter/enforce/verdict/fold.h"

#include "base/text.h"

#include <string.h>

// ---- Written strings

typedef struct Folding {
    Arena *arena;
    bool pinning; // the first pass pins literals, and the second folds the tests on pinned ones
} Folding;

// Returns the ASCII string inside casts to plain text or varchar, or NULL for anything else. Such a
// value has the default collation, so PostgreSQL's equality compares bytes, as the proxy does.
static const Expr *plain_string(const Expr *expr) {
    if (expr->kind != EXPR_CAST)
        return NULL;
    for (; expr->kind == EXPR_CAST; expr = tree_arg(expr, 0))
        if (expr->type->base || expr->type->modifiers.count ||
            !text_equal(expr->type->schema, "pg_catalog") || !type_is(expr->type, "text varchar"))
            return NULL;
    return expr->kind == EXPR_STRING && text_is_ascii(expr->text, strlen(expr->text)) ? expr : NULL;
}

// Returns the policy's strings in `x = 'a'`, `x <> 'a'`, or an IN or NOT IN with a short list. The
// list, of text, is empty for any other node.
static Vec named_strings(Arena *arena, const Expr *test) {
    bool quantified = test->kind == EXPR_QUANTIFIED;
    if ((test->kind != EXPR_OP && !quantified) || test->args.count != 2 ||
        !text_equal(test->schema, "pg_catalog") || !text_among(test->text, "= <>"))
        return (Vec){0};
    const Expr *own = tree_arg(test, 1);
    if (own->kind != EXPR_STRING || own->literal)
        return (Vec){0};
    return quantified ? own->names : VEC_OF(arena, own->text);
}

static WalkStep fold_test(Expr **place, void *data) {
    const Folding *folding = data;
    const Expr *test = *place;
    Vec named = named_strings(folding->arena, test);
    const Expr *string = named.count ? plain_string(tree_arg(test, 0)) : NULL;
    if (!string || !string->literal)
        return test->query ? WALK_PAST : WALK_INTO;
    bool found = vec_find_text(named, string->text) >= 0;
    if (folding->pinning)
        string->literal->pinned |= found;
    else if (string->literal->pinned)
        *place = make_bool(folding->arena, found == text_equal(test->text, "="));
    return WALK_PAST;
}

// ---- Conditions on the old row

static bool is_bool(const Expr *expr, const char *value) {
    return expr->kind == EXPR_BOOL && text_equal(expr->text, value);
}

// The column on the left of a built-in `=`, if it is one of the written table, with no collation
// of its own.
static const Column *equated_column(const Expr *test) {
    if (test->kind != EXPR_OP || test->args.count != 2 || !text_equal(test->text, "=") ||
        !text_equal(test->schema, "pg_catalog"))
        return NULL;
    const Expr *left = tree_arg(test, 0);
    if (left->kind != EXPR_COLUMN || left->index < 0 || !left->range->written)
        return NULL;
    const Column *column = tree_column(left->range, left->index);
    return column->collation || column->type->base ? NULL : column;
}

// Whether the test is `t.c = t.c` on a NOT NULL column, and so always true. Foreign tables and
// tables with children are left out, since they may hold NULL in spite of NOT NULL.
static bool is_unchanged_value(const Expr *test) {
    const Column *column = equated_column(test);
    const Relation *table = column ? tree_arg(test, 0)->range->relation : NULL;
    return column && column->not_null && table->kind == RELATION_TABLE &&
           table->children.count == 0 &&
           type_is(column->type, "int2 int4 int8 text varchar uuid") &&
           tree_equal(tree_arg(test, 0), tree_arg(test, 1));
}

// Reduces a CASE over one column to the tests of its true branches. Returns NULL for any other
// form.
//     CASE WHEN c = 'a' THEN false WHEN c = 'b' THEN true END   ->   c = 'b'
static Expr *true_branches(Arena *arena, const Expr *branches) {
    const Expr *otherwise = tree_arg(branches, branches->args.count - 1);
    if (branches->simple || (otherwise->kind != EXPR_NULL && !is_bool(otherwise, "false")))
        return NULL;
    const Column *column = equated_column(tree_arg(branches, 0));
    if (!column || !type_is(column->type, "text varchar"))
        return NULL;
    Map seen = {0};
    Expr *passes = NULL;
    for (int i = 0; i + 1 < branches->args.count; i += 2) {
        Expr *test = tree_arg(branches, i), *result = tree_arg(branches, i + 1);
        if (equated_column(test) != column || result->kind != EXPR_BOOL)
            return NULL;
        const Expr *string = tree_arg(test, 1);
        if (string->kind != EXPR_STRING || string->literal)
            return NULL;
        if (is_bool(result, "true") && !map_get(&seen, string->text))
            passes = make_or(arena, passes, test);
        map_put(arena, &seen, string->text, test);
    }
    return passes ? passes : make_bool(arena, false);
}

Expr *fold_verdict(Enforcer *e, const Subject *subject, Expr *verdict) {
    Arena *arena = e->arena;
    if (e->portable)
        return verdict;
    walk_expr(&(Walker){.expr = fold_test, .data = &(Folding){arena, true}}, &verdict);
    walk_expr(&(Walker){.expr = fold_test, .data = &(Folding){arena, false}}, &verdict);
    Vec conjuncts = {0};
    Expr *passes = NULL;
    tree_conjuncts(arena, verdict, &conjuncts);
    VEC_EACH (Expr, conjunct, conjuncts) {
        if (subject->write == SINK_UPDATE && is_unchanged_value(conjunct))
            continue;
        Expr *shorter = conjunct->kind == EXPR_CASE ? true_branches(arena, conjunct) : NULL;
        passes = make_and(arena, passes, shorter ? shorter : conjunct);
    }
    return passes ? passes : make_bool(arena, true);
}
