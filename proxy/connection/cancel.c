#include "proxy/connection/cancel.h"

#include "base/map.h"
#include "base/memory.h"

#include <pthread.h>
#include <stdlib.h>
#include <string.h>

struct CancelKey {
    MapEntry link;
    Backend *backend;
    atomic_bool requested;
    char bytes[];
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static Map keys;

CancelKey *cancel_register(const char *bytes, size_t size, Backend *backend) {
    CancelKey *key = memory_alloc(sizeof *key + size);
    memcpy(key->bytes, bytes, size);
    key->backend = backend;
    pthread_mutex_lock(&lock);
    map_link(&keys, &key->link, key->bytes, size, key);
    pthread_mutex_unlock(&lock);
    return key;
}

void cancel_unregister(CancelKey *key) {
    if (!key)
        return;
    pthread_mutex_lock(&lock);
    map_unlink(&keys, &key->link);
    pthread_mutex_unlock(&lock);
    free(key);
}

Backend *cancel_request(const char *bytes, size_t size) {
    pthread_mutex_lock(&lock);
    CancelKey *key = map_get_bytes(&keys, bytes, size);
    Backend *backend = key ? backend_retain(key->backend) : NULL;
    if (key)
        key->requested = true;
    pthread_mutex_unlock(&lock);
    return backend;
}

bool cancel_take(CancelKey *key) {
    return key && key->requested && atomic_exchange(&key->requested, false);
}
