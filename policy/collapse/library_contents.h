// What a Library holds. Only policy/ looks inside; all others use library.h.
#pragma once

#include "policy/collapse/rule.h"

#include <stdatomic.h>

struct Library {
    atomic_int references;
    Arena arena;
    Rules rules;
    Vec listing;  // of ListingRow
    Vec warnings; // of text
    Map asks;     // of uint64_t, by name: see library_ask_fingerprint()
    bool collapsed;
    size_t count; // of instances, before collapsing
};
