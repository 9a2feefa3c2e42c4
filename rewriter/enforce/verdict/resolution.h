// Acts on the verdicts of a statement's output rows (docs/verdicts.md, "Resolutions"). REMOVE
// becomes a condition, KILL a cast that fails (common/stop.h), and a UDF a call (repair.h). Rows
// are judged after LIMIT, so under REMOVE:
//
//     SELECT a FROM r LIMIT 5
//     SELECT q.a FROM (SELECT a, <verdict> v FROM r LIMIT 5) q WHERE q.v
#pragma once

#include "rewriter/enforce/provenance/application.h"

// Where the rows of a query go, and what their columns are called there.
typedef struct Output {
    const Relation *sink; // where they are stored or deleted from, or NULL
    SinkWrite write;      // how they are written; 0 without a sink
    Vec names; // for each column of the query: its name in the output, or NULL if it is not in it
    Vec unassigned; // of text: the columns that an update leaves as they are
    Vec withheld;   // of text: those that the client neither names nor may write
} Output;

// Takes a normalised query, and returns one with the same columns that yields what may be released.
Query *resolution_apply(Enforcer *e, Query *query, const Output *output);
// Judges policies (of ActivePolicy) that need all the rows at once: caps, and those with ASK. Any
// other among them must be a REMOVE, which acts after ASK, and whose rows no cap counts.
Query *resolution_apply_together(Enforcer *e, Query *query, const Output *output, Vec policies);
// Removes the policies of one resolution from a list of ActivePolicy, and returns them.
Vec resolution_take(Enforcer *e, Vec *policies, Resolution resolution);
// The policies that resolution_apply() would judge. Of ActivePolicy.
Vec resolution_policies(Enforcer *e, Query *query, const Output *output);
// Builds one condition from all the verdicts, for a write that judges rows in its own WHERE or
// WHEN. It is false for a row to remove, and ends the statement for one that kills. A violation of
// a UDF policy kills here, and so does one of ASK, with no ticket. The subject must have a cap's
// values. `strictly` makes a violation of REMOVE kill too, for a row that the write cannot leave
// out. Returns NULL if there is no policy.
Expr *resolution_inline(Enforcer *e, Vec policies, const Subject *subject, bool strictly);
bool resolution_has_udf(Vec policies);
