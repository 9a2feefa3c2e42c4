// The relations that an update must read again. A Relation points to others, and a shared one must
// never point to one that has been replaced. So besides those that have changed, these are stale:
//
// - whatever points to a stale relation: its views and rules, its indexes and sequences, its owner,
//   and its parents and children;
// - whatever may print the name of a changed relation, as a default does that of its sequence.
#pragma once

#include "base/map.h"
#include "sql/catalog/catalog.h"

typedef struct StaleRelation {
    uint32_t oid;
    const Relation *old; // or NULL if it is new
    bool changed;        // or else it is only linked to one that has
} StaleRelation;

// Start with `arena` and `catalog` set.
typedef struct Stale {
    Arena *arena;
    const Catalog *catalog;
    Vec relations; // of StaleRelation
    Map by_oid;
    bool code;       // the functions must be read again too
    bool everything; // only a read of the whole catalog will do
} Stale;

// Adds a relation that is new, changed or gone, and all that is stale for that reason.
void stale_add_changed(Stale *stale, uint32_t oid);
// The same for one that has not changed, but must point to a stale one.
void stale_add_linked(Stale *stale, uint32_t oid);
