// Decides whether a part of a statement may be evaluated twice. A pass that copies an expression or
// a block judges one copy and returns or stores the other, so both must give the same result.
//
// A part is repeatable only if everything in it is immutable, or is listed in repeatable.c as fixed
// for a statement. That covers its functions, operators and casts, and what its relations run:
// views, row-security policies, foreign tables and TABLESAMPLE. STABLE proves nothing:
//
//     CASE WHEN pg_current_xact_id_if_assigned() IS NULL THEN f(pg_current_xact_id()) ELSE 9999 END
//
// gives 9999 the second time. What the catalog does not know is not repeatable.
//
// Nor is what chooses among rows by the order in which the backend reads them, such as LIMIT and
// row_number(). The order of an unsorted array, the rounding of a sum of floats, and the choice
// among values that compare equal, such as 1.0 and 1.00, are taken to be the same both times.
#pragma once

#include "rewriter/enforce/common/enforcer.h"

// Whether evaluating it twice in one statement is sure to give the same result. NULL is repeatable.
bool repeatable_expr(Enforcer *e, const Expr *expr);
bool repeatable_query(Enforcer *e, const Query *query);

// The same for a query of which only one evaluation is used. The two may choose other rows among
// those that tie, but neither can tell that the other has run.
bool repeatable_but_for_ties(Enforcer *e, const Query *query);

// Like repeatable_query(), but it accepts blocks with LIMIT, OFFSET or DISTINCT ON, and marks them
// so that rejoin_break_ties() gives them a fixed order.
bool repeatable_with_ties_broken(Enforcer *e, Query *query);
