// Parses the clauses of a policy that list columns of its source:
//
//     SOURCE people (race, religion)
//     GROUP BY cat, date_trunc('month', day) AS day TOTALS cost
//     MASK (email = NULL, phone = right(phone, 2))
#pragma once

#include "policy/read/cursor.h"

// A column as written. `alias.column` is accepted too.
typedef struct ListedColumn {
    const char *qualifier, *name; // the qualifier is NULL if none was written
    Location location;
    Tokens expression; // of a mask, or of a key with AS; else empty
} ListedColumn;

// Each appends to a list of ListedColumn, in which a name may stand only once.
bool columns_parse_names(Cursor *cursor, Vec *columns); // a, b
bool columns_parse_keys(Cursor *cursor, Vec *keys);     // a, expression AS b
bool columns_parse_masks(Cursor *cursor, Vec *masks);   // (a = expression, b = expression)

// Returns the column of this name, or NULL.
const ListedColumn *columns_find(Vec columns, const char *name);
// "a, b"
const char *columns_text(Arena *arena, Vec columns);
