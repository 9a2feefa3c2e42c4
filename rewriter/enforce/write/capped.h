// Judges caps in a write that has no stage, and so no place for the window of verdict/cap.h. Under
// `count(*) OVER () <= 100`, the aggregate takes the first of these forms that is exact:
//
//     UPDATE t SET a = 1 WHERE id = 7     one row at most, so it is 1
//     DELETE FROM t WHERE p               (SELECT count(*) FROM t WHERE p)
//     MERGE, COPY FROM, an upsert         a running count (verdict/running.h), or see preview.h
#pragma once

#include "rewriter/enforce/provenance/application.h"

// Refuses a statement in which one cap applies to several writes, whose rows must count together.
void capped_check_statement(Enforcer *e, const Query *statement);

// Whether these caps (of ActivePolicy) can be judged in the WHERE of an UPDATE or DELETE, after the
// `others`. `may_kill` says that it is right for the write to judge a row there that can kill.
bool capped_fits_where(Enforcer *e, const Query *write, Vec caps, Vec others, bool may_kill);
// Adds their verdict to WHERE, which has those of the others already. `picks` is a copy of the
// client's condition, and `kept` one of the others' verdict. Either may be NULL.
void capped_add_to_where(Enforcer *e, Query *write, Vec caps, const Subject *subject, Expr *picks,
                         Expr *kept);

// Returns the condition under which an action's row meets the caps, or NULL if there are none. It
// must be evaluated once for each row that the action writes. `single` says that there is at most
// one, and `proposed` is an upsert's proposed row.
Expr *capped_in_action(Enforcer *e, const Query *write, Vec caps, const Subject *subject,
                       bool single, const Subject *proposed);
// Refuses a MERGE, a COPY or an upsert whose rows the cap cannot be judged on.
void capped_refuse_action(Enforcer *e, const Query *write, const Policy *policy);
// Removes and returns the caps for which an upsert's proposed rows and its updates add to one
// running value. The others can judge the proposed rows by themselves.
Vec capped_take_shared(Enforcer *e, const Query *upsert, bool single, Vec *caps);
// Call this before several rows with ON CONFLICT are judged, with their policies (of ActivePolicy).
// Any of those rows may be skipped, so a cap must hold whichever are left: a sum leaves out
// negative values, and a lower bound or an average refuses the statement.
void capped_note_proposed(Enforcer *e, Vec policies);
