// Finds the cells of a CSV file that may not mean what they seem to. See docs/policies.md,
// "Templates". A cell in single quotes is exact, and is never doubted.
#pragma once

#include "policy/read/csv.h"
#include "policy/read/scan.h"

// What the other cells of a column say about how it is written.
typedef struct CellColumn {
    bool studied_points, has_points; // a cell such as 0.25 shows that a point is a decimal point
    bool studied_dates, has_month_first; // a cell such as 12/31/2024 shows that
} CellColumn;

// Checks a cell's characters, and that it is no spreadsheet's mark for a missing value. It joins
// accents to their letters, in `arena`. Errors and warnings go to the scanner.
bool cell_check(Scanner *scanner, Arena *arena, Cell *cell);
// The form of the cell at `index` in the current row, which was read as a number or else a string.
CellForm cell_form(const Csv *csv, int index, bool number, CellColumn *column);
