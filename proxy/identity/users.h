// The auth file: a line for each user, with the name and a SCRAM secret, both in double quotes.
#pragma once

#include "base/error.h"
#include "base/map.h"
#include "proxy/identity/scram.h"

typedef struct Users {
    Map secrets; // of ScramSecret, by name
    const ScramSecret *first;
} Users;

// NULL on error. A file without users is one.
Users *users_read(Arena *arena, const char *path, Error *error);
// An unknown user gets a secret that looks like any other, and fits no password.
void users_secret(const Users *users, const char *name, ScramSecret *secret);
void users_print_line(const char *name, const char *password, Buf *out);
