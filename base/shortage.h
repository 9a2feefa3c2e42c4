// What a client is told when the budget (budget.h) or the system has no memory for its statement.
#pragma once

#include "base/error.h"

// Returns false.
bool shortage_explain(Error *error);
