// What `pgweir check` says of the logins that policies name.
#pragma once

#include "proxy/snapshot/snapshot.h"

// Returns a warning (of text) for each that does not exist. It blocks on the backend. Without an
// auth file, only PostgreSQL can tell.
Vec logins_missing(Arena *arena, const Snapshot *snapshot);
// Returns those (of text) whose statements pass unchecked.
Vec logins_unchecked(Arena *arena, const Snapshot *snapshot);
