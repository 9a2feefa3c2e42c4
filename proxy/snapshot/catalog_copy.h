// A snapshot's catalog, with the memory that it lives in. A copy that was updated from another
// shares most of that memory, and may outlive it.
//
// Objects that an update replaces are not freed until no copy descends from the same whole read.
// So updates are declined once they add up to a good part of the catalog's size.
#pragma once

#include "proxy/backend/interface/driver.h"

typedef struct CatalogMemory CatalogMemory;

// A zeroed copy is empty.
typedef struct CatalogCopy {
    const Catalog *catalog;
    CatalogMemory *shared;
    Arena index;
} CatalogCopy;

typedef enum CopyResult {
    COPY_DECLINED, // or the error is set
    COPY_UNCHANGED,
    COPY_UPDATED,
} CopyResult;

// Fills an empty copy by reading the whole catalog. It blocks on the backend.
bool catalog_copy_read(CatalogCopy *copy, Backend *backend, Error *error);
// Fills an empty copy from `old` and what has changed since. It stays empty unless the result is
// COPY_UPDATED. It blocks on the backend. `names` is as in sql/catalog/update.h.
CopyResult catalog_copy_update(CatalogCopy *copy, const CatalogCopy *old, Backend *backend,
                               const Vec *names, Error *error);
// Makes an empty copy share the catalog of `old`, if that was read whole and a comparison with the
// backend's finds no change. Otherwise it returns false, and sets the error only if waiting for the
// backend has failed.
bool catalog_copy_reuse(CatalogCopy *copy, const CatalogCopy *old, Backend *backend, Error *error);
void catalog_copy_free(CatalogCopy *copy);
