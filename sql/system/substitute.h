// Lets an engine run a statement that reads the catalog, such as one that joins it with a table.
// Each relation of the catalog becomes its rows, with only the columns that are used:
//
//     SELECT t.tablename FROM pg_tables t JOIN notes n ON n.body = t.tablename
//     SELECT t.tablename FROM (VALUES ('items'), ('notes')) t (tablename) JOIN notes n ON ...
//
// An OID is an integer there, and a name or an array is text.
#pragma once

#include "sql/dialect/common/translation.h"

// Does that to a bound query. It serves as Translation.substitute, with the Contents in
// Translation.system. Returns false on error.
bool substitute_catalog(Translation *translation, Query *query);
