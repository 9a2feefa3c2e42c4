// Works out how many digits a value of the type numeric has on an engine whose decimals are of a
// fixed size. PostgreSQL's grow as they must. Such an engine rounds instead, and does not say so.
#pragma once

#include "sql/dialect/common/translation.h"

enum {
    DIGITS_MAX = 38,
    DIGITS_PARSED_SCALE = 18, // the decimals of a numeric that is cast from text
    DIGITS_FLOAT_SCALE = 16,  // and of one that has been held as a double
};

// Upper bounds. The zero value is that of NULL.
typedef struct Digits {
    int whole, scale; // before and after the point
    bool inexact;     // it is held as a double, as every quotient is
    bool open;        // it comes from a column without a size, so the engine's decimals can grow
} Digits;

// `known` remembers the columns of subqueries. Start with an empty map for each statement.
Digits digits_of(Arena *arena, Map *known, const Expr *expr);
Digits digits_of_column(Arena *arena, Map *known, const Query *query, int index);
