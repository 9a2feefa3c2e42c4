// Builds the SQL condition that says whether a row meets a policy (docs/verdicts.md, "The
// verdict"). The row violates the policy unless the condition is true. It is the AND, over all
// assignments, of:
//
//     <each slot is bound in some witness> IS NOT TRUE OR <the constraint on the bag>
#pragma once

#include "rewriter/enforce/common/stop.h"
#include "rewriter/enforce/provenance/application.h"

// The active policies that the subject's rows could violate. Of ActivePolicy.
Vec verdict_policies(Enforcer *e, const Subject *subject);
// The condition for an output row. It also demands that each REQUIRED source is bound.
Expr *verdict_of(Enforcer *e, ActivePolicy *active, const Subject *subject);
// The same without that demand, since a row at a checkpoint is not the one that is written.
Expr *verdict_at_checkpoint(Enforcer *e, ActivePolicy *active, const Subject *subject);
// A condition that is true for a row to which some assignment applies, or NULL if every row is one.
Expr *verdict_applies(Enforcer *e, const ActivePolicy *active, const Subject *subject);
// The SQL that computes a part of the constraint.
Expr *verdict_value(const Application *application, const Expr *part);
// An `over_output` aggregate of the constraint, as a window over the rows to which the policy
// applies. A verdict has it in place if the subject has no value for it.
Expr *verdict_window(Enforcer *e, ActivePolicy *active, const Subject *subject, const Expr *call);
// For HIDE and MASK: the verdict on one row of a scan.
Expr *verdict_on_scan(Enforcer *e, const Policy *policy, Range *range);
// Another expression of such a policy, such as a mask, on that row.
Expr *verdict_value_on_scan(Enforcer *e, const Policy *policy, const Expr *value, Range *range);
// For a policy with GROUP BY: the verdict on one row of `groups`, a subquery that groups one scan.
Expr *verdict_on_cells(Enforcer *e, const Policy *policy, Range *groups);
// Labels each conjunct of `passes` as a part of one verdict, for rewriter/verify/, and returns it.
// The functions above do that themselves. Call it again after adding or dropping a conjunct.
Expr *verdict_label(Enforcer *e, Expr *passes, Label label);
