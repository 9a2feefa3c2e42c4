// The auth file: a line for each user, with the name and a SCRAM secret, both in double quotes.
// Further fields are ignored, and so is a user with an empty secret: PgBouncer's mkauth.py writes
// both.
#pragma once

#include "base/error.h"
#include "base/map.h"
#include "proxy/identity/scram.h"

typedef struct Users {
    Map secrets; // of ScramSecret, by name
    const ScramSecret *first;
} Users;

// Returns NULL on error. A file that lists no user is an error.
Users *users_read(Arena *arena, const char *path, Error *error);
// Gets a user's secret. An unknown user gets one that looks like any other and fits no password, so
// that a login does not show who exists.
void users_secret(const Users *users, const char *name, ScramSecret *secret);
void users_print_line(const char *name, const char *password, Buf *out);
