// Tools for building and inspecting layers. A layer is a SELECT over one derived table that does
// one thing, such as grouping or limiting (reshape.h).
#pragma once

#include "sql/dialect/common/translation.h"

// Turns `query` into SELECT c1, c2... FROM (what it was), and returns the new derived table. Its
// WITH stays on the outer query.
Range *layers_nest(Translation *t, Query *query);

// Returns the first FROM item of a query, which is the only one of a layer.
Range *layers_below(const Query *layer);

// Returns a column of the derived table `rows` that yields `expr`. The expression is added to that
// table's select list, unless it is already there.
Expr *layers_export(Translation *t, Range *rows, Expr *expr);

// Returns an Expr for each of the range's columns.
Vec layers_columns(Translation *t, Range *rows);
// Adds row_number() to a layer, and returns its target's index.
int layers_number(Translation *t, Query *layer, Vec partition, Vec order);

// Replaces a part of the FROM of `query` by a derived table that selects from it, and points the
// query's columns at that table.
void layers_wrap(Translation *t, Query *query, Range **place);

// Returns an Expr for each place where the query uses a column of an enclosing query.
Vec layers_outer_columns(Translation *t, Query *query);

// Whether the expression, or the query's select list, calls a window function outside subqueries.
bool layers_has_window(const Expr *expr);
bool layers_is_window(const Query *query);

// A WalkTest: whether this node may raise an error on some row. The cast with which a policy stops
// a statement is one such node.
bool layers_may_fail(const Expr *expr, const void *unused);

// Makes a reshaped part give the same rows each time that it is evaluated, by adding sort keys that
// break ties. It refuses a part that is volatile, and a statement that copying has made too large.
void layers_make_repeatable(Translation *t, Range **part);

// Makes the query repeatable and returns a copy, so that both give the same rows.
Query *layers_copy(Translation *t, Query *query);
