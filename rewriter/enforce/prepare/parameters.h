// Works out the types of a statement's parameters. They decide which operator a condition uses: in
// `worth > $1`, a parameter of type float8 makes the backend convert each numeric, which can fail.
//
// The client may declare a type. Otherwise the first use that the backend reads gives the parameter
// its type, so it takes its type from each of its places only if they all agree.
#pragma once

#include "rewriter/enforce/prepare/operands.h"

// Notes how the statement uses its parameters. Until then, an undeclared one may have any type.
void parameters_find(Enforcer *e, const Query *statement);
OperandType parameters_type(Enforcer *e, const Expr *parameter);

// The rewrite moves clauses, and so could change which use of a parameter comes first. This returns
// a CTE with a copy of the statement as it is, to stand first in the result. Nothing reads it, so
// it never runs, but the backend takes the parameters' types from it. NULL if none is needed.
Cte *parameters_typing_cte(Enforcer *e, const Query *statement);
