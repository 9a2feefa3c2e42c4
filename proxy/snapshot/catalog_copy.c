#include "proxy/snapshot/catalog_copy.h"

#include "base/memory.h"
#include "proxy/backend/selftest.h"
#include "proxy/observe/metrics.h"

#include <stdlib.h>

// The updates since the last whole read may take a quarter of its memory and SPARE_BYTES, and may
// leave MAX_DISPLACED relations in the part of the index that each update copies.
enum {
    SPARE_BYTES = 1 << 20,
    MAX_DISPLACED = 2000,
};

// The objects of one whole read, or of one update.
struct CatalogMemory {
    atomic_int references;
    Arena arena;
    CatalogMemory *older;
    size_t whole_bytes, update_bytes; // of the whole read, and of all updates up to this one
};

static CatalogMemory *new_memory(CatalogMemory *older) {
    CatalogMemory *memory = memory_alloc(sizeof *memory);
    memory->references = 1;
    memory->older = older;
    if (older)
        older->references++;
    return memory;
}

bool catalog_copy_read(CatalogCopy *copy, Backend *backend, Error *error) {
    copy->shared = new_memory(NULL);
    copy->catalog = backend->driver->read_catalog(backend, &copy->shared->arena, error);
    copy->shared->whole_bytes = copy->shared->arena.bytes;
    return copy->catalog && selftest_run(backend, error);
}

// An update by names has twice the room, so that the whole read usually falls to the background.
static bool has_room(const CatalogCopy *old, bool by_names) {
    size_t share = by_names ? 2 : 1;
    return old->shared->update_bytes <= share * (old->shared->whole_bytes / 4 + SPARE_BYTES) &&
           (!old->shared->older ||
            update_difference(old->catalog).displaced <= share * MAX_DISPLACED);
}

CopyResult catalog_copy_update(CatalogCopy *copy, const CatalogCopy *old, Backend *backend,
                               const Vec *names, Error *error) {
    if (!backend->driver->update_catalog || !has_room(old, names != NULL))
        return COPY_DECLINED;
    CatalogMemory *memory = copy->shared = new_memory(old->shared);
    CatalogUpdate update = {old->catalog, names, &memory->arena, &copy->index};
    const Catalog *catalog = backend->driver->update_catalog(backend, &update, error);
    if (!catalog || catalog == old->catalog) {
        catalog_copy_free(copy);
        return catalog ? COPY_UNCHANGED : COPY_DECLINED;
    }
    copy->catalog = catalog;
    memory->whole_bytes = old->shared->whole_bytes;
    memory->update_bytes = old->shared->update_bytes + memory->arena.bytes + sizeof *memory;
    metrics_add(METRIC_CATALOG_UPDATES, 1);
    return COPY_UPDATED;
}

bool catalog_copy_reuse(CatalogCopy *copy, const CatalogCopy *old, Backend *backend, Error *error) {
    if (old->shared->older)
        return false;
    if (catalog_copy_update(copy, old, backend, NULL, error) != COPY_UNCHANGED) {
        catalog_copy_free(copy);
        return false;
    }
    *copy = (CatalogCopy){.catalog = old->catalog, .shared = old->shared};
    // NOLINTNEXTLINE(clang-analyzer-unix.Malloc): `old` holds a reference throughout.
    copy->shared->references++;
    return true;
}

void catalog_copy_free(CatalogCopy *copy) {
    arena_free(&copy->index);
    for (CatalogMemory *memory = copy->shared, *older; memory && --memory->references == 0;
         memory = older) {
        older = memory->older;
        arena_free(&memory->arena);
        free(memory);
    }
    *copy = (CatalogCopy){0};
}
