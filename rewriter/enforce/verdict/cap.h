// Judges caps: policies with an aggregate over all the rows of a statement (docs/verdicts.md,
// "Caps"). The aggregate becomes a window, which reads every row before it yields the first. So no
// row leaves, or is written, until the verdict is known. Under `count(*) OVER () <= 3`:
//
//     SELECT a FROM r
//     SELECT a FROM (SELECT a, <verdict on n> v FROM (SELECT a, count(*) OVER () n FROM r)) WHERE v
//
// running.h serves where SQL has no place for a window, and write/capped.h has cheaper forms.
#pragma once

#include "rewriter/enforce/common/stop.h"
#include "rewriter/enforce/provenance/application.h"

// Rows that are judged in several blocks, one around the other.
typedef struct Judged {
    Enforcer *e;
    Query *query;    // the outermost block so far
    int width;       // how many columns the rows had to begin with
    int carried;     // how many columns go on to the next block
    int keep;        // the column that is true unless REMOVE drops the row, or -1
    Vec calls;       // of Expr: the caps' aggregates that have been computed
    Vec columns;     // of int: the column of each
    Subject subject; // the rows, as `query` has them
} Judged;

// Starts with a block around `rows`, which must be normalised. `subject` says where they go.
Judged cap_begin(Enforcer *e, Query *rows, Subject subject);
// Adds a column to the outermost block, which the later ones carry. Returns its index.
int cap_carry(Judged *judged, Expr *value);
// Fences the outermost block, and puts another around it.
void cap_wrap(Judged *judged);

// Computes the aggregates of these caps (of ActivePolicy), for verdicts on the subject.
void cap_aggregate(Judged *judged, Vec caps);
// Returns a column with the verdict (common/stop.h) of the stops. If one row can violate a cap
// where another does not, each row gets the worst verdict of all, so that the first one stops.
int cap_verdict(Judged *judged, const Stops *stops, Vec caps);
// The condition that a row meets a cap, or has been removed.
Expr *cap_passes(Judged *judged, ActivePolicy *cap);
// Ends the statement unless the rows meet those of the caps that kill.
void cap_kill(Judged *judged, Vec caps);

// Removes the caps from a list of ActivePolicy, and returns them.
Vec cap_take(Enforcer *e, Vec *policies);
// The constraint's aggregates that are `over_output`. Of Expr.
Vec cap_calls(Enforcer *e, const Policy *policy);
// Whether the part of a constraint reads a source, the sink or the output, other than inside a
// cap's aggregate.
bool cap_reads_row(const Policy *policy, const Expr *part);
// Whether the part of a constraint stays true when its caps' aggregates become smaller, as
// `count(*) OVER () <= 100` does.
bool cap_is_upper_bound(const Expr *part);
// Whether all the policy's caps are upper bounds on a plain count(*).
bool cap_only_counts(Enforcer *e, const Policy *policy);

// Makes a query yield its first row only once it has computed them all.
Query *cap_hold_rows(Enforcer *e, Query *query);
