// Knows what each role may read of the relations that observed policies need. A verdict must not
// make a statement fail for a privilege that the client's own text does not take.
#pragma once

#include "policy/policy.h"

typedef struct Grants Grants;

// A SELECT for PostgreSQL, or NULL if `policies` (of Policy) read nothing.
const char *grants_query(Arena *arena, const Catalog *catalog, Vec policies);
// `values` (of text) are that query's, row by row. The result keeps no pointer to them.
const Grants *grants_new(Arena *arena, Vec values);

// Whether a role that may run `before` may also run `after`, on the same rows. Row security counts
// as a missing privilege, unless `before` is under it too. A NULL `grants` allows all.
bool grants_cover(Arena *arena, const Grants *grants, const char *role, const Query *before,
                  const Query *after);
// Names a column or a table that the constraint reads and the role may not. NULL if there is none.
const char *grants_missing(Arena *arena, const Grants *grants, const char *role,
                           const Policy *policy);
// Of text: the logins that have some privilege on a source or the sink of the policy.
Vec grants_logins(Arena *arena, const Grants *grants, const Policy *policy);
