// Shows a rewrite as it would be sent under a token with the claims of --claim.
#pragma once

#include "proxy/snapshot/snapshot.h"

// Returns the rewrite's SQL with its claims as literals, and NULL for one that is not among
// `claims` (of "NAME=VALUE"). Other supplied values stay parameters. Returns NULL on error.
const char *pretend_claims(Arena *arena, const Snapshot *snapshot, const RewriteRequest *request,
                           const Rewrite *rewrite, Vec claims, Error *error);
