// Fills the tables of pg_catalog from the objects that they describe.
#pragma once

#include "sql/system/contents/contents.h"

// Sets the `rows` of each table's Object.
void rows_fill(Contents *contents);
