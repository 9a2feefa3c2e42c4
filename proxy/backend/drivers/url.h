// A URL of an engine that libpq does not serve: scheme://user:password@host:port/path?name=value.
#pragma once

#include "base/error.h"
#include "base/vec.h"

typedef struct UrlOption {
    const char *name, *value;
} UrlOption;

// The parts of a URL, with their percent escapes decoded. A part that is absent or empty is NULL.
typedef struct Url {
    const char *scheme, *user, *password, *host, *port;
    const char *path; // with its first slash, if the scheme is followed by two
    Vec options;      // of UrlOption
} Url;

// An error never quotes the text, which may hold a password.
bool url_parse(Arena *arena, const char *text, Url *url, Error *error);
const char *url_option(const Url *url, const char *name, const char *fallback);
