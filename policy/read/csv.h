// Reads CSV as spreadsheets write it: with commas, semicolons or tabs, quoted cells and blank rows.
#pragma once

#include "base/buf.h"
#include "policy/read/token.h"

typedef struct Cell {
    const char *text; // without its quotes and the spaces around them
    Location location;
} Cell;

typedef struct Csv {
    Lexer place;
    const char *text; // the whole file
    char separator;
    int width;         // the number of cells in the header, once that is read
    char header_ender; // another separator that stands at the end of the header, or NUL
    Cell *cells;       // of the current row, without the empty ones at its end
    int count;
    Buf cell_store, text_store;
} Csv;

// Starts reading `text`, which comes from file_read_text(). Its first row decides the separator.
void csv_start(Csv *csv, const char *path, const char *text, Error *error);
// Reads the next row that is not blank. False at the end, or on an error.
bool csv_next_row(Csv *csv);
void csv_free(Csv *csv);
