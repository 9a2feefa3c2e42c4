// Lists the columns that an expression from the catalog reads, such as a CHECK constraint or the
// expression of a generated column.
#pragma once

#include "sql/catalog/catalog.h"

// Returns their names, each once. Of text. NULL reads none. An expression that cannot be parsed
// counts as reading all the table's columns.
Vec stored_columns_read(Arena *arena, const Relation *table, const char *sql);
// The columns that this one is generated from, on any engine. Of text.
Vec stored_columns_inputs(Arena *arena, const Relation *table, const Column *column);
