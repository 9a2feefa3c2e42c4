// The part of opening and closing a backend that is the same for every driver.
#include "proxy/backend/interface/driver.h"

atomic_bool driver_stopping;

Backend *driver_open(const BackendDriver *driver, const char *url, const char *password,
                     Error *error) {
    Backend *backend = driver->open(url, password, error);
    if (backend) {
        backend->driver = driver;
        backend->references = 1;
    }
    return backend;
}

void driver_close(Backend *backend) {
    Arena arena = backend->arena;
    backend->driver->close(backend);
    arena_free(&arena);
}
