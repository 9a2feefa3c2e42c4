// Tools for building a query out of derived tables, one clause to a layer.
#pragma once

#include "sql/dialect/common/translation.h"

// Turns `query` into SELECT (its columns) FROM (what it was), and returns that range. Its WITH
// stays outside.
Range *layers_nest(Translation *t, Query *query);
// The one FROM item of a layer.
Range *layers_below(const Query *layer);
// A column of `rows` that yields `expr`, which is added to its query unless it is there.
Expr *layers_export(Translation *t, Range *rows, Expr *expr);
// Of Expr: each of the range's columns.
Vec layers_columns(Translation *t, Range *rows);
// Adds row_number() to a layer, and returns its target's index.
int layers_number(Translation *t, Query *layer, Vec partition, Vec order);
// Replaces a part of the FROM of `query` by a derived table over it.
void layers_wrap(Translation *t, Query *query, Range **place);

// Of Expr: each use in the query of a column from outside it.
Vec layers_outer_columns(Translation *t, Query *query);
// Whether it holds a window call, subqueries aside.
bool layers_has_window(const Expr *expr);
bool layers_is_window(const Query *query);
// A WalkTest: whether this node may raise an error on some row, as a kill does.
bool layers_may_fail(const Expr *expr, const void *unused);

// Makes a reshaped part give the same rows each time that it is evaluated, by breaking ties. It
// refuses a volatile one, and a statement that has grown too large by copying.
void layers_make_repeatable(Translation *t, Range **part);
// A settled copy.
Query *layers_copy(Translation *t, Query *query);
