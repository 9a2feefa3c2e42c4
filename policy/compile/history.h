// Checks the arguments of pgweir.has_read() and pgweir.rows_written(), and brings them into the
// form of policy/history.h.
#pragma once

#include "policy/compile/compilation.h"

// `arguments` are the two strings of `call`. Returns false with the compilation's error set.
bool history_check_call(Compilation *compilation, const Expr *call, Vec *arguments);
