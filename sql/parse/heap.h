// Gives libpg_query its memory from an arena, so that it counts against the budget and the quota.
// The library checks few of its allocations. None of them returns NULL here: the run is abandoned
// instead (base/quota.h), and the library is left ready for its next call.
#pragma once

#include "base/arena.h"

// Put these around one call of the library. Its result lives in `arena`, and must not be freed.
void heap_begin(Arena *arena);
void heap_end(void);
