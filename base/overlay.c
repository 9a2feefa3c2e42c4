#include "base/overlay.h"

// The value of a key that has been removed.
static const char GONE;

void *overlay_get(const Overlay *overlay, const void *key, size_t length) {
    void *value = map_get_bytes(&overlay->own, key, length);
    if (!value && overlay->under)
        value = map_get_bytes(overlay->under, key, length);
    return value == &GONE ? NULL : value;
}

void overlay_put(Arena *arena, Overlay *overlay, const void *key, size_t length,
                 const void *value) {
    *map_place(arena, &overlay->own, key, length) = (void *)(value ? value : &GONE);
}

// A key that came and went in the upper layer is forgotten, so that layer does not grow with time.
Overlay overlay_derive(Arena *arena, const Overlay *old) {
    if (!old->under)
        return (Overlay){.under = &old->own};
    Overlay overlay = {.under = old->under};
    MAP_EACH (entry, old->own)
        if (entry->value != &GONE || map_get_bytes(old->under, entry->key, entry->length))
            overlay_put(arena, &overlay, entry->key, entry->length, entry->value);
    return overlay;
}
