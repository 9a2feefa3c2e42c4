// Builds a Catalog from the rows that the queries of query.h return. A row that refers to an
// unknown object is skipped.
#pragma once

#include "sql/catalog/catalog.h"
#include "sql/catalog/query.h"

typedef struct CatalogRows CatalogRows;

// Starts a catalog. With `for_session`, its search path is the list of schemas that the backend
// really searches, rather than the value of the setting.
CatalogRows *catalog_rows_new(Arena *arena, bool for_session);

// Goes on with a catalog from catalog_derive(), to which catalog_query_some() adds relations.
CatalogRows *catalog_rows_continue(Catalog *catalog);

// Adds one row. `values` has catalog_query_width() texts, with NULL for SQL's NULL.
void catalog_rows_add(CatalogRows *rows, CatalogSection section, const char *const *values);
// Frees what was needed only for building. The catalog is in the arena. A continued one is
// NULL if the rows did not fit what it had already.
Catalog *catalog_rows_finish(CatalogRows *rows);
