// Checks of the logins that policies name.
#pragma once

#include "proxy/snapshot/snapshot.h"

// Returns a warning (of text) for each that does not exist. It blocks on the backend. Without an
// auth file, only PostgreSQL can tell.
Vec logins_missing(Arena *arena, const Snapshot *snapshot);
// Refuses a login that an engine may take for one that a policy names, though it is spelt
// otherwise. SQL Server admits "AGENT " with the password of "agent".
bool logins_check_spelling(const Snapshot *snapshot, const char *login, Error *error);
// Returns those (of text) whose statements pass unchecked.
Vec logins_unchecked(Arena *arena, const Snapshot *snapshot);
