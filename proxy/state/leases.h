// The marks that one worker has lately stored, so that a repeated read needs no I/O. history.h
// explains why a read under a lease is safe.
//
// A first read takes no lease, so its mark is exact. One that follows soon takes a lease, and
// later ones have that renewed in the background before it runs out.
#pragma once

#include "base/buf.h"
#include "base/map.h"
#include "proxy/state/store.h"

// Times are those of store_clock().
typedef struct MarkLease {
    int64_t until; // reads before this time are marked in the store
    bool renewing;
} MarkLease;

// A zeroed one is empty.
typedef struct MarkLeases {
    Arena arena;
    Map map;
    Buf key;
} MarkLeases;

// Returns the entry, which is zeroed if it is new, and is valid until the next call. `snapshot_id`
// stands for the database and the store.
MarkLease *leases_find(MarkLeases *leases, uint64_t snapshot_id, const Task *task,
                       const char *relation);
void leases_free(MarkLeases *leases);
