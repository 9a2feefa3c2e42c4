// Parses a URL with uriparser. That library is strict, while people write passwords and file names
// as they are, so the text is first escaped to fit RFC 3986.
#include "proxy/backend/drivers/url.h"

#include "base/buf.h"
#include "base/text.h"

#include <ctype.h>
#include <string.h>
#include <uriparser/Uri.h>

// ---- Escaping

// Finds the host in `text`: it follows the last @ before the path, and may be followed by a port.
// The range is empty if there is none.
static UriTextRangeA find_host(const char *text) {
    const char *start = text + strcspn(text, ":");
    if (!text_starts_with(start, "://"))
        return (UriTextRangeA){text, text};
    start += strlen("://");
    const char *end = start + strcspn(start, "/?");
    const char *sign = memrchr(start, '@', (size_t)(end - start));
    start = sign ? sign + 1 : start;
    const char *colon = end[-1] == ']' ? NULL : memrchr(start, ':', (size_t)(end - start));
    return (UriTextRangeA){start, colon ? colon : end};
}

// Whether the character at `at` may stay as it is. An @ does only before the host, and a colon
// only outside it, so any form of IPv6 address passes as a plain name.
static bool is_kept(const char *at, UriTextRangeA host) {
    if (*at == '@')
        return at + 1 == host.first;
    if (*at == ':')
        return at < host.first || at >= host.afterLast;
    return isalnum((unsigned char)*at) || strchr("-._~+%/?&=", *at);
}

static bool is_bad_escape(const char *at) {
    return *at == '%' && (!isxdigit((unsigned char)at[1]) || !isxdigit((unsigned char)at[2]) ||
                          text_starts_with(at, "%00"));
}

// Escapes every character that does not separate the URL's parts:
//
//     mssql://sa:p@ss#1@[::1]/my db   becomes   mssql://sa:p%40ss%231@%5B%3A%3A1%5D/my%20db
static const char *escape(Arena *arena, const char *text, Error *error) {
    UriTextRangeA host = find_host(text);
    Buf out = {0};
    for (const char *at = text; *at; at++) {
        if (is_bad_escape(at)) {
            error_set(error, SQLSTATE_CONFIG, "the backend's URL has a bad %% escape");
        } else if (text_starts_with(at, "%3") && isdigit((unsigned char)at[2])) {
            at += 2; // an escaped digit, which uriparser would not accept in a port
            buf_add_char(&out, *at);
        } else {
            buf_printf(&out, is_kept(at, host) ? "%c" : "%%%02X", (unsigned char)*at);
        }
    }
    return buf_finish(&out, arena);
}

// ---- Reading the parts

// Returns the part with its escapes decoded, or NULL if it is absent or empty.
static const char *decode(Arena *arena, UriTextRangeA part) {
    if (part.first == part.afterLast)
        return NULL;
    char *text = arena_strndup(arena, part.first, (size_t)(part.afterLast - part.first));
    uriUnescapeInPlaceA(text);
    return text;
}

static void read_login(Arena *arena, UriTextRangeA login, Url *url) {
    if (!login.first)
        return;
    const char *colon = memchr(login.first, ':', (size_t)(login.afterLast - login.first));
    url->user = decode(arena, (UriTextRangeA){login.first, colon ? colon : login.afterLast});
    url->password = colon ? decode(arena, (UriTextRangeA){colon + 1, login.afterLast}) : NULL;
}

static const char *read_path(Arena *arena, const UriUriA *uri) {
    Buf path = {0};
    if (uri->absolutePath || (uri->hostText.first && uri->pathHead))
        buf_add_char(&path, '/');
    for (const UriPathSegmentA *segment = uri->pathHead; segment; segment = segment->next)
        buf_printf(&path, "%s%s", decode(arena, segment->text) ?: "", segment->next ? "/" : "");
    const char *text = buf_finish(&path, arena);
    return *text ? text : NULL;
}

// A plus sign stays one: only HTML forms use it for a space.
static bool read_options(Arena *arena, UriTextRangeA query, Url *url, Error *error) {
    UriQueryListA *list = NULL;
    bool valid = query.first == query.afterLast ||
                 uriDissectQueryMallocExA(&list, NULL, query.first, query.afterLast, URI_FALSE,
                                          URI_BR_DONT_TOUCH) == URI_SUCCESS;
    for (const UriQueryListA *item = list; item; item = item->next) {
        UrlOption option = {arena_strdup(arena, item->key), arena_strdup(arena, item->value)};
        valid &= *option.name && option.value && *option.value;
        vec_push(arena, &url->options, arena_copy(arena, &option, sizeof option));
    }
    uriFreeQueryListA(list);
    return valid ||
           error_set(error, SQLSTATE_CONFIG, "an option in the backend's URL is not name=value");
}

bool url_parse(Arena *arena, const char *text, Url *url, Error *error) {
    UriUriA uri;
    const char *escaped = escape(arena, text, error);
    if (error_is_set(error))
        return false;
    // After escaping, the port is the only part that can still be malformed.
    if (uriParseSingleUriA(&uri, escaped, NULL) != URI_SUCCESS)
        return error_set(error, SQLSTATE_CONFIG, "the port in the backend's URL is not a number");
    *url = (Url){.scheme = decode(arena, uri.scheme),
                 .host = decode(arena, uri.hostText),
                 .port = decode(arena, uri.portText),
                 .path = read_path(arena, &uri)};
    read_login(arena, uri.userInfo, url);
    bool ok = read_options(arena, uri.query, url, error);
    uriFreeUriMembersA(&uri);
    return ok;
}

const char *url_option(const Url *url, const char *name, const char *fallback) {
    VEC_EACH (const UrlOption, option, url->options)
        if (text_equal(option->name, name))
            return option->value;
    return fallback;
}
