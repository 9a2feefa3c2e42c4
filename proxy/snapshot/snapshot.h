// All that the rewriter needs for one database: a configuration, a catalog, and the policies
// checked against that catalog. It is immutable and reference-counted. A reload or a schema change
// makes a new one.
#pragma once

#include "proxy/snapshot/config.h"
#include "rewriter/rewriter.h"

typedef struct Snapshot {
    atomic_int references;
    uint64_t id; // a later snapshot has a greater one, whatever its database
    uint64_t fingerprint;
    Config *config;
    const Served *served;
    Arena arena;
    const Catalog *catalog;
    PolicySet *policies;
    const Rewriter *rewriter;
} Snapshot;

// Blocks on the backend. NULL on error. With `previous`, which must have the same database, a
// policy that no longer fits the schema is no error, and an unchanged schema gives `previous`
// again.
Snapshot *snapshot_build(Config *config, const Served *served, Snapshot *previous, Error *error);
Snapshot *snapshot_retain(Snapshot *snapshot);
// NULL is allowed.
void snapshot_release(Snapshot *snapshot);
// Warnings, as texts: about policies that load but are probably not meant as written, and about
// what the policies cannot cover. It blocks on the backend.
Vec snapshot_warnings(Arena *arena, const Snapshot *snapshot);
