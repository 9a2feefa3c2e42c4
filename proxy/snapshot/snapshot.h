// All that the rewriter needs for one database: a configuration, a catalog, and the policies
// checked against that catalog. It is immutable and reference-counted. A reload or a schema change
// makes a new one.
#pragma once

#include "proxy/snapshot/catalog_copy.h"
#include "proxy/snapshot/config.h"
#include "rewriter/rewriter.h"

typedef struct Snapshot {
    atomic_int references;
    uint64_t id; // a later snapshot has a greater one, whatever its database
    // Only the thread that builds the next snapshot uses these two. The fingerprint is 0 after an
    // update by names. It is `confirmed` once a later look has found the catalog to be right.
    uint64_t fingerprint;
    bool confirmed;
    Config *config;
    const Served *served;
    Arena arena;
    CatalogCopy copy;
    const Catalog *catalog; // that of `copy`
    // An earlier snapshot that owns `policies`, since no change has concerned them; or NULL. That
    // one has no basis itself.
    struct Snapshot *basis;
    PolicySet *policies;
    Map checked_names; // of the relations and types that their check looked up, if it has no basis
    const Rewriter *rewriter;
} Snapshot;

// Blocks on the backend. NULL on error. With `previous`, which must have the same database, a
// policy that no longer fits the schema is no error, and an unchanged schema gives `previous`
// again.
Snapshot *snapshot_build(Config *config, const Served *served, Snapshot *previous, Error *error);
// The same, but it looks only at what has these names (of text), and at what is linked to that. It
// gives NULL with no error if only snapshot_build() will do.
Snapshot *snapshot_update(Snapshot *previous, Vec names, Error *error);
// Builds a snapshot for a new configuration, as snapshot_build() does without `previous`. `old` may
// be NULL. It gives only its catalog, and only if nothing in that has changed since a whole read.
Snapshot *snapshot_reload(Config *config, const Served *served, const Snapshot *old, Error *error);
Snapshot *snapshot_retain(Snapshot *snapshot);
// NULL is allowed.
void snapshot_release(Snapshot *snapshot);
// Warnings, as texts: about policies that load but are probably not meant as written, and about
// what the policies cannot cover. It blocks on the backend.
Vec snapshot_warnings(Arena *arena, const Snapshot *snapshot);
