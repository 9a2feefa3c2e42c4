// A map that lies over another, and holds only what differs from it. So a big map that other
// threads are reading can be "changed" at the cost of the change. There are never more than two
// layers. A zeroed Overlay is empty, and lies over nothing.
#pragma once

#include "base/map.h"

typedef struct Overlay {
    Map own;
    const Map *under; // or NULL
} Overlay;

// The key's value, or NULL.
void *overlay_get(const Overlay *overlay, const void *key, size_t length);
// A NULL value removes the key.
void overlay_put(Arena *arena, Overlay *overlay, const void *key, size_t length, const void *value);
// Returns an overlay with the same content, which can be changed while `old` is being read. It
// points to the lowest layer of `old`, which must outlive it, and copies the upper one.
Overlay overlay_derive(Arena *arena, const Overlay *old);
