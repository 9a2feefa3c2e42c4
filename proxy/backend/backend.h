// One database behind the proxy, whatever its engine. This is how the rest of the proxy opens and
// shares one. The URL's scheme picks a driver, and interface/driver.h says what a driver does.
#pragma once

#include "proxy/backend/interface/driver.h"

// Returns NULL on error. The error never quotes the URL, which may hold a password.
Backend *backend_open(const char *url, const char *password, Error *error);
Backend *backend_retain(Backend *backend);
// NULL is allowed.
void backend_release(Backend *backend);
