// A proxy inside the process of `pgweir test`, so that tests meet the very code that serves
// clients. It has the operator's backend, policies and rules. All else is its own, and lies in a
// private folder: its socket, the one login that it admits, its secret for tokens, and its state.
// So a test needs no password or signing key, and leaves no history, ticket or audit line behind.
#pragma once

#include "conf/settings.h"
#include "proxy/snapshot/config.h"

#include <libpq-fe.h>

typedef struct Embedded Embedded;

// `database` may be NULL if only one is served. NULL on error.
Embedded *embedded_start(const SettingsSource *source, const char *database, Error *error);
// NULL is allowed.
void embedded_stop(Embedded *embedded);

// Puts the policies in force anew, with an empty state. The one that is called `left_out`, unless
// that is NULL, is then not enforced.
bool embedded_reset(Embedded *embedded, const char *left_out, Error *error);
// With `aside`, statements get an empty history. Without it, the one from before is back as it was.
bool embedded_set_history_aside(Embedded *embedded, bool aside, Error *error);
const Served *embedded_served(const Embedded *embedded);
// Of ListingRow, with only a name and a resolution: each policy or template.
Vec embedded_policies(Arena *arena, Embedded *embedded);
// Whether real clients log in to the backend as themselves, and so have their own grants.
bool embedded_logins_are_roles(const Embedded *embedded);

// There is one connection at a time. NULL on error.
PGconn *embedded_connect(Embedded *embedded, Error *error);
// Makes the idle connection count as that of another login. Its transaction goes on.
void embedded_set_login(Embedded *embedded, const char *login);
// Adds a token with the claims of this JSON object.
bool embedded_sign(const Embedded *embedded, const char *claims, Buf *token, Error *error);
// The audit line of the statement that was answered last.
const char *embedded_last_line(Arena *arena, Embedded *embedded);
