// Deep copies of trees, bound or not. A reference to a range, CTE or query inside the copied part
// points at its copy; one to something outside is kept. The original is only read. NULL gives NULL.
#pragma once

#include "base/map.h"
#include "sql/tree/tree.h"

Expr *copy_expr(Arena *arena, const Expr *expr);
Vec copy_exprs(Arena *arena, Vec exprs);
Query *copy_query(Arena *arena, const Query *query);

// For copying several parts that refer to each other, or replacing nodes on the way.
typedef struct Copier {
    Arena *arena;
    // If set, it sees each expression first, and may return what stands in its place.
    Expr *(*replace)(const Expr *expr, void *data);
    void *data;
    bool forget_positions; // the original comes from another text
    Map copies;            // from the address of a Range, Cte or Query to its copy
} Copier;

Expr *copy_expr_with(Copier *copier, const Expr *expr);
Range *copy_range_with(Copier *copier, const Range *range);
Query *copy_query_with(Copier *copier, const Query *query);
// Makes later copies refer to `replacement` where the original refers to `original`.
void copy_redirect(Copier *copier, const void *original, void *replacement);
// The copy of a Range, Cte or Query, or the node itself if it has none.
void *copy_of(const Copier *copier, const void *original);
