// Lists the tables of Umbra, or of a relative. Each has its own subset of PostgreSQL's catalog, and
// its own names for the types.
#pragma once

#include "proxy/backend/interface/driver.h"

// What a server's catalog has. A zeroed one is filled in when it is first used.
typedef struct UmbraCatalog {
    bool known;
    bool partitions, inheritance, identities, generated;
} UmbraCatalog;

// These append rows in the forms of Engine.columns_sql and Engine.ties_sql. `relay` is the server
// as PostgreSQL's driver sees it.
bool umbra_catalog_columns(UmbraCatalog *catalog, Backend *relay, Arena *arena, Vec *rows,
                           Error *error);
bool umbra_catalog_ties(const UmbraCatalog *catalog, Backend *relay, Arena *arena, Vec *rows,
                        Error *error);
