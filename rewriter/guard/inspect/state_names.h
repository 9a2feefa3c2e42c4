// Keeps clients away from the proxy's state, which may lie in the very database that they use. It
// goes by names alone, so it holds before the catalog shows those tables, and for every login.
#pragma once

#include "base/error.h"
#include "rewriter/guard/inspect/inspection.h"

// Refuses a name that is, or could be, in the state's schema.
bool state_names_check(const Reference *reference, Error *error);
// Refuses a statement that holds the schema's name anywhere. It is for the kinds of statement whose
// names are not all found, such as DO.
bool state_names_check_text(const char *sql, size_t length, Error *error);
