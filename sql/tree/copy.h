// Deep copies of trees, bound or not. A reference to a range, CTE or query inside the copied part
// points at its copy; one to something outside is kept. The original is only read. NULL gives NULL.
#pragma once

#include "base/map.h"
#include "sql/tree/tree.h"

Expr *copy_expr(Arena *arena, const Expr *expr);
Vec copy_exprs(Arena *arena, Vec exprs);
Query *copy_query(Arena *arena, const Query *query);

// The state of a copy. Use one directly to copy several parts that refer to each other, or to
// replace nodes on the way.
typedef struct Copier {
    Arena *arena;
    // If this is set, it is called for each expression. A result other than NULL is used instead of
    // a copy.
    Expr *(*replace)(const Expr *expr, void *data);
    void *data;
    bool forget_positions; // set positions to -1, because the original comes from another text
    Map copies;            // from the address of a Range, Cte or Query to its copy
} Copier;

Expr *copy_expr_with(Copier *copier, const Expr *expr);
Range *copy_range_with(Copier *copier, const Range *range);
Query *copy_query_with(Copier *copier, const Query *query);
// Makes later copies refer to `replacement` where the original refers to `original`.
void copy_redirect(Copier *copier, const void *original, void *replacement);
// The copy of a Range, Cte or Query, or the node itself if it has none.
void *copy_of(const Copier *copier, const void *original);
