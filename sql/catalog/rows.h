// Makes a Catalog of the rows of catalog_query.h. A row that names something unknown is skipped.
#pragma once

#include "sql/catalog/catalog.h"
#include "sql/catalog/query.h"

typedef struct CatalogRows CatalogRows;

// A session's catalog has as its search path the schemas that the backend really searches.
CatalogRows *catalog_rows_new(Arena *arena, bool for_session);
// `values` has catalog_query_width() texts, with NULL for a null.
void catalog_rows_add(CatalogRows *rows, CatalogSection section, const char *const *values);
// Frees what was needed only for building. The catalog is in the arena.
Catalog *catalog_rows_finish(CatalogRows *rows);
