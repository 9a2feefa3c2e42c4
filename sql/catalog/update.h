// Brings a catalog up to date by reading only what has changed. The new catalog shares all the rest
// with the old one, which stays as it is.
//
// Relations are replaced one by one, with those that are linked to them (stale.h). Functions,
// operators and casts are replaced together. After any other change, such as to a type or an
// extension, only catalog_read() will do.
#pragma once

#include "sql/catalog/catalog.h"
#include "sql/catalog/exchange.h"

typedef struct CatalogUpdate {
    const Catalog *old;
    // Of text, or NULL. With names, only the relations that have them, their ancestors and
    // descendants, and what is linked to a changed one are compared with the backend's, through
    // indexes. Without, all are, by a scan.
    const Vec *names;
    // The new catalog needs both arenas, both of the catalog that was read whole, and the `objects`
    // of each update between the two.
    Arena *objects, *index;
} CatalogUpdate;

// Blocks as catalog_read() does. Returns `old` if nothing has changed, and NULL if it cannot do the
// update. It sets the error only if waiting for the backend has failed.
const Catalog *update_catalog(Exchange *exchange, const CatalogUpdate *update, Error *error);

// What an update did.
typedef struct CatalogDifference {
    Vec removed, added; // of Relation; one that was read again is in both
    bool code;          // the functions, operators and casts were read again
    bool roles;         // a role, a membership or a schema's grants have changed
    size_t displaced;   // how many relations differ from those that were last read whole
} CatalogDifference;

CatalogDifference update_difference(const Catalog *updated);
