// Turns a scan of a source into a subquery of its passing cells:
//
//     (SELECT <keys>, n, s FROM (SELECT <keys>, count(*) n, sum(cost) s FROM r GROUP BY <keys>) g
//      WHERE <the verdict> ORDER BY <keys> OFFSET 0)
//
// The Range keeps its address and its column numbers. A key's column holds the key, and every other
// is NULL. Counts and sums are further columns, which are added when they are first asked for.
//
// The fence keeps a condition of the client's from cutting a cell, and from failing on a hidden
// one. The sort keeps the order of the cells from showing how the rows are stored.
#pragma once

#include "rewriter/enforce/common/enforcer.h"

// What a row can tell about the rows that it stands for.
typedef enum Part {
    PART_WEIGHT, // how many they are
    PART_SUM,    // the sum of a value over them
    PART_COUNT,  // in how many the value is not NULL
} Part;

typedef struct CellScan {
    const Policy *policy;
    Range *range;    // what the statement reads
    Range *rows;     // the source itself
    Query *groups;   // groups those rows
    Query *passing;  // the fence
    Range *repeats;  // numbers the copies of a cell's row from 1; NULL if each cell has one row
    Map part_places; // by column and Part: the Expr that reads it from `range`
} CellScan;

// What the passes of this folder share.
typedef struct Cells {
    Enforcer *e;
    Map scans;      // by Range: its CellScan
    Map carried;    // by Target: what uses.h found that it carries
    Map takes_rows; // the set of blocks whose FROM must yield each row by itself
} Cells;

Range *scan_source(const Policy *policy);
// The policy's key for this column of its source, or NULL.
const CellKey *scan_key(const Policy *policy, int column);
bool scan_is_total(const Policy *policy, int column);
// A copy of the key's expression over `rows`.
Expr *scan_key_value(Cells *cells, const CellScan *scan, const CellKey *key);
// Whether two values of the key that compare equal cannot be told apart. Not so 1.0 and 1.00.
bool scan_key_is_exact(Enforcer *e, const CellKey *key);

void scan_replace(Cells *cells, Range *range, const Policy *policy);
// NULL for a range that is no such scan.
CellScan *scan_of(const Cells *cells, const Range *range);
// A Walker's callback, with the Cells as its data, that keeps it out of the scans.
WalkStep scan_skip(Range **place, void *cells);
// Gives the column its value, or a NULL of its type. Call it for each that the statement mentions.
void scan_provide_column(Cells *cells, CellScan *scan, int column);

// Makes the scan yield a cell's row once for each of its rows. The first copy has the whole of each
// sum and count. Call it after scan_provide_column(), and before scan_part().
void scan_repeat(Cells *cells, CellScan *scan);
// Reads a part from `range`. `column` is a total, or is ignored for the weight. The weight of a
// scan that repeats is NULL, which stands for 1.
Expr *scan_part(Cells *cells, CellScan *scan, int column, Part part);
