// Resolves and prints socket addresses, and opens sockets on them.
#include "proxy/net/address.h"

#include "base/text.h"

#include <errno.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>
#include <uv.h>

bool address_of_path(const char *path, Address *address) {
    struct sockaddr_un *local = (struct sockaddr_un *)&address->storage;
    if (strlen(path) >= sizeof local->sun_path)
        return false;
    *address = (Address){.length = sizeof *local};
    local->sun_family = AF_UNIX;
    memcpy(local->sun_path, path, strlen(path));
    return true;
}

const char *address_path(const Address *address) {
    const struct sockaddr_un *local = (const struct sockaddr_un *)&address->storage;
    return local->sun_family == AF_UNIX ? local->sun_path : NULL;
}

static bool is_port(const char *text) {
    char *end;
    long port = strtol(text, &end, 10);
    return text[0] >= '0' && text[0] <= '9' && !*end && port >= 1 && port <= 65535;
}

static bool is_listed(Vec addresses, const Address *address) {
    VEC_EACH (Address, other, addresses)
        if (other->length == address->length &&
            memcmp(&other->storage, &address->storage, address->length) == 0)
            return true;
    return false;
}

static bool look_up(Arena *arena, const char *host, const char *port, Vec *addresses,
                    Error *error) {
    struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_PASSIVE}, *found;
    int code = getaddrinfo(host, port, &hints, &found);
    if (code)
        return error_set(error, SQLSTATE_CONFIG, "cannot look up \"%s\": %s", host ? host : "*",
                         gai_strerror(code));
    for (struct addrinfo *each = found; each; each = each->ai_next) {
        Address *address = ARENA_NEW(arena, Address);
        memcpy(&address->storage, each->ai_addr, address->length = each->ai_addrlen);
        if (!is_listed(*addresses, address))
            vec_push(arena, addresses, address);
    }
    freeaddrinfo(found);
    return true;
}

bool address_resolve(Arena *arena, const char *text, Vec *addresses, Error *error) {
    const char *colon = strrchr(text, ':'), *port = colon ? colon + 1 : text;
    int length = colon ? (int)(colon - text) : 0;
    if (strchr(text, '/')) {
        Address *address = ARENA_NEW(arena, Address);
        vec_push(arena, addresses, address);
        if (colon && is_port(port))
            text = arena_printf(arena, "%.*s/.s.PGSQL.%s", length, text, port);
        return address_of_path(text, address) ||
               error_set(error, SQLSTATE_CONFIG, "the socket's path \"%s\" is too long", text);
    }
    if (!is_port(port)) {
        error_set(error, SQLSTATE_CONFIG, "\"%s\" does not end in a port from 1 to 65535", text);
        return error_hint(error, "Write an address like 127.0.0.1:6543 or [::1]:6543.");
    }
    int bracket = length >= 2 && text[0] == '[' && text[length - 1] == ']';
    const char *host =
        length ? arena_strndup(arena, text + bracket, (size_t)(length - 2 * bracket)) : "127.0.0.1";
    return look_up(arena, text_equal(host, "*") ? NULL : host, port, addresses, error);
}

bool address_is_local(const Address *address) {
    if (address->storage.ss_family == AF_INET6)
        return IN6_IS_ADDR_LOOPBACK(&((const struct sockaddr_in6 *)&address->storage)->sin6_addr);
    if (address->storage.ss_family == AF_INET)
        return ntohl(((const struct sockaddr_in *)&address->storage)->sin_addr.s_addr) >> 24 == 127;
    return address->storage.ss_family == AF_UNIX;
}

const char *address_text(const Address *address, char text[ADDRESS_TEXT_SIZE]) {
    const char *path = address_path(address);
    char host[64] = "?", port[8] = "?";
    if (path) {
        (void)snprintf(text, ADDRESS_TEXT_SIZE, "%.108s", path[0] ? path : "local");
        return text;
    }
    (void)getnameinfo((const struct sockaddr *)&address->storage, address->length, host,
                      sizeof host, port, sizeof port, NI_NUMERICHOST | NI_NUMERICSERV);
    bool v6 = address->storage.ss_family == AF_INET6;
    (void)snprintf(text, ADDRESS_TEXT_SIZE, "%s%s%s:%s", v6 ? "[" : "", host, v6 ? "]" : "", port);
    return text;
}

static int new_socket(const Address *address) {
    return socket(address->storage.ss_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
}

static void set_option(int fd, int level, int name, int value) {
    (void)setsockopt(fd, level, name, &value, sizeof value);
}

// Reports errno as an error, closes `fd` and returns -1. It preserves errno for the caller.
static int fail(int fd, const char *sqlstate, const char *action, const Address *address,
                Error *error) {
    int code = errno;
    char text[ADDRESS_TEXT_SIZE];
    error_set(error, sqlstate, "cannot %s %s: %s", action, address_text(address, text),
              uv_strerror(-code));
    if (fd >= 0)
        close(fd);
    errno = code;
    return -1;
}

// Removes a Unix socket's file if nobody listens on it. A process that was killed leaves one
// behind.
static void remove_if_stale(const Address *address) {
    struct stat status;
    Error refused = {0};
    if (lstat(address_path(address), &status) != 0 || !S_ISSOCK(status.st_mode))
        return;
    int fd = address_connect(address, &refused);
    if (fd >= 0)
        close(fd);
    else if (errno == ECONNREFUSED)
        (void)unlink(address_path(address));
}

int address_bind(const Address *address, Error *error) {
    const char *path = address_path(address);
    if (path)
        remove_if_stale(address);
    int fd = new_socket(address);
    if (fd >= 0)
        set_option(fd, SOL_SOCKET, SO_REUSEADDR, 1);
    if (fd >= 0 && address->storage.ss_family == AF_INET6)
        set_option(fd, IPPROTO_IPV6, IPV6_V6ONLY, 1);
    if (fd < 0 || bind(fd, (const struct sockaddr *)&address->storage, address->length) != 0)
        return fail(fd, SQLSTATE_CONFIG, "listen on", address, error);
    if (path)
        (void)chmod(path, 0777); // as in PostgreSQL, the folder and the login limit access
    return fd;
}

int address_connect(const Address *address, Error *error) {
    int fd = new_socket(address);
    if (fd < 0 || (connect(fd, (const struct sockaddr *)&address->storage, address->length) != 0 &&
                   errno != EINPROGRESS))
        return fail(fd, "08006", "connect to", address, error);
    address_tune(fd, address);
    return fd;
}

void address_tune(int fd, const Address *address) {
    if (address_path(address))
        return;
    set_option(fd, IPPROTO_TCP, TCP_NODELAY, 1);
    set_option(fd, SOL_SOCKET, SO_KEEPALIVE, 1);
    set_option(fd, IPPROTO_TCP, TCP_KEEPIDLE, 60);
    set_option(fd, IPPROTO_TCP, TCP_KEEPINTVL, 10);
}
