#include "proxy/backend/drivers/url.h"

#include "base/buf.h"
#include "base/text.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

// NULL if there is nothing between the two.
static const char *decode(Arena *arena, const char *at, const char *end, Error *error) {
    if (at >= end)
        return NULL;
    Buf text = {0};
    for (; at < end; at++) {
        char c = *at;
        if (c == '%' && end - at > 2 && isxdigit((unsigned char)at[1]) &&
            isxdigit((unsigned char)at[2])) {
            c = (char)strtol((char[]){at[1], at[2], '\0'}, NULL, 16);
            at += 2;
        } else if (c == '%') {
            c = '\0';
        }
        if (!c)
            error_set(error, SQLSTATE_CONFIG, "the backend's URL has a bad %% escape");
        buf_add_char(&text, c);
    }
    return buf_finish(&text, arena);
}

static void parse_authority(Arena *arena, const char *at, const char *end, Url *url, Error *error) {
    const char *sign = memrchr(at, '@', (size_t)(end - at));
    if (sign) {
        const char *colon = memchr(at, ':', (size_t)(sign - at));
        url->user = decode(arena, at, colon ? colon : sign, error);
        url->password = colon ? decode(arena, colon + 1, sign, error) : NULL;
        at = sign + 1;
    }
    const char *colon = end > at && end[-1] != ']' ? memrchr(at, ':', (size_t)(end - at)) : NULL;
    url->host = decode(arena, at, colon ? colon : end, error);
    url->port = colon ? decode(arena, colon + 1, end, error) : NULL;
    if (url->port && url->port[strspn(url->port, "0123456789")])
        error_set(error, SQLSTATE_CONFIG, "the port in the backend's URL is not a number");
}

static void parse_options(Arena *arena, const char *at, Url *url, Error *error) {
    while (*at && *++at) {
        const char *equals = at + strcspn(at, "=&"), *end = at + strcspn(at, "&");
        UrlOption option = {decode(arena, at, equals, error),
                            decode(arena, equals + 1, end, error)};
        if (!option.name || !option.value)
            error_set(error, SQLSTATE_CONFIG, "an option in the backend's URL is not name=value");
        vec_push(arena, &url->options, arena_copy(arena, &option, sizeof option));
        at = end;
    }
}

bool url_parse(Arena *arena, const char *text, Url *url, Error *error) {
    const char *at = text + strcspn(text, ":");
    *url = (Url){.scheme = decode(arena, text, at, error)};
    at += *at == ':';
    if (text_starts_with(at, "//")) {
        const char *end = at + 2 + strcspn(at + 2, "/?");
        parse_authority(arena, at + 2, end, url, error);
        at = end;
    }
    const char *options = at + strcspn(at, "?");
    url->path = decode(arena, at, options, error);
    parse_options(arena, options, url, error);
    return !error_is_set(error);
}

const char *url_option(const Url *url, const char *name, const char *fallback) {
    VEC_EACH (const UrlOption, option, url->options)
        if (text_equal(option->name, name))
            return option->value;
    return fallback;
}
