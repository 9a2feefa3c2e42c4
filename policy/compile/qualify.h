// Gives every function, operator, type and collation in a bound expression the schema that the
// administrator meant, so that no client's search path has a say. Doing it twice changes nothing.
#pragma once

#include "policy/compile/job.h"

bool qualify_expr(Job *job, Expr **expr);
