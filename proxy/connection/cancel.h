// Remembers which backend gave out each cancel key. A client's key begins with its backend's own,
// and in protocol 3.2 has random bytes after that. The client sends it back on a new connection,
// which any worker may accept. So all threads share one table.
#pragma once

#include "proxy/backend/backend.h"

typedef struct CancelKey CancelKey;

enum {
    CANCEL_MIN_SIZE = 4 + 4,   // the process's id, and the secret
    CANCEL_LONG_SIZE = 4 + 32, // as in PostgreSQL 18
    CANCEL_MAX_SIZE = 4 + 256,
};

// `backend` must outlive the key.
CancelKey *cancel_register(const char *bytes, size_t size, Backend *backend);
// NULL is allowed.
void cancel_unregister(CancelKey *key);
// Notes the request, and returns the backend to pass it to, which the caller releases. NULL for a
// key that nobody has.
Backend *cancel_request(const char *bytes, size_t size);
// Whether there was a request since the last call: a statement may be waiting in the proxy, where
// the backend cannot cancel it. NULL is allowed.
bool cancel_take(CancelKey *key);
