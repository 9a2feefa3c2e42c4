#include "rewriter/verify/tickets.h"

#include "base/text.h"

#include <string.h>

static bool is_operator(const Expr *expr, const char *name) {
    return verifier_is(expr, EXPR_OP, name) && expr->args.count == 2;
}

// Whether it is a marker, or a CASE that chooses among markers.
static bool is_marker(const Expr *text) {
    for (int i = 0; text->kind == EXPR_CASE && i < text->args.count; i++)
        if ((i % 2 == 1 || i + 1 == text->args.count) && !is_marker(tree_arg(text, i)))
            return false;
    return text->kind == EXPR_CASE || (text->kind == EXPR_STRING && strchr(text->text, ':'));
}

static bool tests_for_none(const Expr *test) {
    const Expr *count = is_operator(test, "=") ? tree_arg(test, 0) : NULL;
    return count && verifier_is(count, EXPR_CALL, "count") && count->star && !count->filter &&
           verifier_is(tree_arg(test, 1), EXPR_NUMBER, "0");
}

static bool is_approval(const Expr *expr, const void *unused) {
    (void)unused;
    return expr->kind == EXPR_SUPPLIED && expr->supplied->kind == SUPPLY_APPROVAL;
}

// <the approval> = <something of the rows>, or strpos(<those two>) > 0. Both are NULL without an
// approval.
static bool tests_approval(const Expr *test) {
    bool searches = is_operator(test, ">") && verifier_is(tree_arg(test, 0), EXPR_CALL, "strpos") &&
                    verifier_is(tree_arg(test, 1), EXPR_NUMBER, "0");
    const Expr *pair = searches ? tree_arg(test, 0) : test;
    return (searches || is_operator(test, "=")) && walk_any(tree_arg(pair, 0), is_approval, NULL) &&
           walk_has_kind(tree_arg(pair, 1), EXPR_COLUMN);
}

static bool stops_unless_approved(const Expr *text) {
    return text->kind == EXPR_CASE && !text->simple && text->args.count == 5 &&
           tests_for_none(tree_arg(text, 0)) && tests_approval(tree_arg(text, 2)) &&
           is_operator(tree_arg(text, 4), "||") && is_marker(tree_arg(tree_arg(text, 4), 0));
}

const Expr *tickets_flag(const Expr *subquery) {
    const Query *query = subquery->query;
    if (!query || subquery->sublink != SUBLINK_SCALAR || query->kind != QUERY_SELECT ||
        query->from.count != 1 || query->targets.count != 1 || query->group.count ||
        query->having || query->limit || query->offset || !query->where ||
        query->where->kind != EXPR_COLUMN)
        return NULL;
    const Range *range = query->from.items[0];
    return query->where->range == range && range->kind == RANGE_CTE &&
                   text_equal(range->cte->materialized, "MATERIALIZED") &&
                   stops_unless_approved(tree_target(query, 0)->expr)
               ? query->where
               : NULL;
}
