#include "proxy/state/leases.h"

#include <string.h>

enum {
    MAX_BYTES = 1 << 20 // then all are forgotten, which only costs each one more write
};

static void add_part(Buf *key, const char *text) {
    buf_add(key, text, strlen(text) + 1);
}

MarkLease *leases_find(MarkLeases *leases, uint64_t snapshot_id, const Task *task,
                       const char *relation) {
    if (leases->arena.bytes > MAX_BYTES)
        leases_free(leases);
    Buf *key = &leases->key;
    key->length = 0;
    buf_add(key, &snapshot_id, sizeof snapshot_id);
    add_part(key, task->login);
    add_part(key, task->name ? task->name : "");
    add_part(key, relation);
    void **place = map_place(&leases->arena, &leases->map, key->data, key->length);
    if (!*place)
        *place = ARENA_NEW(&leases->arena, MarkLease);
    return *place;
}

void leases_free(MarkLeases *leases) {
    arena_free(&leases->arena);
    buf_free(&leases->key);
    *leases = (MarkLeases){0};
}
