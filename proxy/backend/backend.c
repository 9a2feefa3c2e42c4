// Picks the driver for a URL, and counts a backend's references. A new driver is listed here.
#include "proxy/backend/backend.h"

#include "base/buf.h"
#include "base/text.h"
#include "proxy/backend/emulator/emulator.h"
#include "proxy/backend/postgres.h"
#include "proxy/backend/umbra.h"

#include <stdio.h>
#include <string.h>

static const BackendDriver *const drivers[] = {
    &postgres_driver,
    &emulator_driver,
    &umbra_driver,
};

static const BackendDriver *driver_for(const char *url, Error *error) {
    char scheme[32];
    size_t length = strspn(url, "abcdefghijklmnopqrstuvwxyz0123456789+-.");
    if (url[length] != ':' && strchr(url, '='))
        return &postgres_driver; // libpq's "host=... dbname=..."
    (void)snprintf(scheme, sizeof scheme, "%.*s", url[length] == ':' ? (int)length : 0, url);
    Buf known = {0};
    for (size_t i = 0; i < COUNT_OF(drivers); i++) {
        if (scheme[0] && text_among(scheme, drivers[i]->schemes)) {
            buf_free(&known);
            return drivers[i];
        }
        buf_printf(&known, " %s", drivers[i]->schemes);
    }
    error_set(error, SQLSTATE_CONFIG, "the backend's URL does not start with a known scheme");
    error_hint(error, "Write it like postgres://USER@HOST:PORT/DATABASE. The schemes are:%s.",
               buf_text(&known));
    buf_free(&known);
    return NULL;
}

Backend *backend_open(const char *url, const char *password, Error *error) {
    const BackendDriver *driver = driver_for(url, error);
    return driver ? driver_open(driver, url, password, error) : NULL;
}

Backend *backend_retain(Backend *backend) {
    backend->references++;
    return backend;
}

void backend_release(Backend *backend) {
    if (backend && --backend->references == 0)
        driver_close(backend);
}
