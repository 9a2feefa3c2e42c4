// Builds the value of the verdict column (observation.h) from the enforcer's own verdicts.
#pragma once

#include "rewriter/enforce/verdict/resolution.h"
#include "rewriter/observe/observation.h"

// The policies of one name, which share one letter.
typedef struct Watched {
    ObservedPolicy *report;
    Vec policies;    // of Policy, tamed
    Expr *unsettled; // as in Tamed, for any of them
} Watched;

// For each of `watched`, the condition that a row passes. Of Expr.
Vec letters_conditions(Enforcer *e, Vec watched, const Subject *subject);
// Puts a block around a normalised query, which has its columns and then those conditions.
Query *letters_judge(Enforcer *e, Vec watched, Query *query, const Output *output);
// Joins the letters for such conditions into one text.
Expr *letters_text(Enforcer *e, Vec watched, Vec conditions);
// Takes the conditions off the end of a block from letters_judge(), and returns them.
Vec letters_take(Enforcer *e, Vec watched, Query *block);
