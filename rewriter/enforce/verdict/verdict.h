// Whether a row meets a policy (section 3 of the contract), as an SQL condition. The row violates
// the policy unless the condition is true.
#pragma once

#include "rewriter/enforce/common/stop.h"
#include "rewriter/enforce/provenance/application.h"

// The active policies that rows of this flow could violate, when they are written to `sink` (or
// NULL). Of ActivePolicy.
Vec verdict_policies(Enforcer *e, const Subject *subject);
Expr *verdict_of(Enforcer *e, ActivePolicy *active, const Subject *subject);
// A checkpoint judges only what flowed, so a required source is not missed there.
Expr *verdict_at_checkpoint(Enforcer *e, ActivePolicy *active, const Subject *subject);
// For HIDE: the verdict on one row of a scan.
Expr *verdict_on_scan(Enforcer *e, const Policy *policy, Range *range);
