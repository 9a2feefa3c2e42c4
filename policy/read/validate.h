// Checks that the clauses of a policy fit together, as far as that shows without a catalog.
#pragma once

#include "policy/read/clauses.h"

// `start` is where to report a mistake of the whole policy.
bool validate_header(const Header *header, Location start, Error *error);
