// Socket addresses: from the text of a setting to listening sockets, and back to text for logs.
#pragma once

#include "base/error.h"
#include "base/vec.h"

#include <sys/socket.h>

enum {
    ADDRESS_TEXT_SIZE = 128
};

typedef struct Address {
    struct sockaddr_storage storage;
    socklen_t length;
} Address;

// Appends an Address for each that `text` stands for: HOST:PORT, [IPV6]:PORT, *:PORT, a PORT on
// loopback, a Unix socket's path, or FOLDER:PORT for the socket that libpq would look for there.
// It blocks to look a name up.
bool address_resolve(Arena *arena, const char *text, Vec *addresses, Error *error);
// False if the path is too long.
bool address_of_path(const char *path, Address *address);
// The path of a Unix socket, else NULL.
const char *address_path(const Address *address);
// Whether it is a Unix socket or on loopback.
bool address_is_local(const Address *address);
const char *address_text(const Address *address, char text[ADDRESS_TEXT_SIZE]);

// These return a non-blocking socket, or -1 on error. A bound socket does not listen yet. A
// connecting socket becomes writable once the connection has succeeded or failed.
int address_bind(const Address *address, Error *error);
int address_connect(const Address *address, Error *error);
// Sets a TCP socket to send without delay, and to notice when its peer is gone.
void address_tune(int fd, const Address *address);
