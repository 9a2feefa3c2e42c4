// What some rows still owe: the scans that they come from, each with the policies that have not yet
// judged them. This module also holds the rule for which gate suits which resolution.
#pragma once

#include "rewriter/verify/gates.h"

// Each of these scans owes a verdict of each of these policies.
typedef struct Debt {
    const Relation *source;
    Vec policies; // of Policy; shared, and never changed
    const Marks *scans;
} Debt;

// At least this many slots of a source come together in one row.
typedef struct Tally {
    // A Relation. Column lists have more tallies: one for each such Source, of the slots where it
    // counts, and one for its Policy, of those where any of them does.
    const void *source;
    int slots;
    int copied; // the same for parts that may only repeat others, and so never add up
} Tally;

typedef struct Debts {
    Vec open;      // of Debt
    Vec checked;   // of Debt: those that a checkpoint paid in the last block
    Vec tallies;   // of Tally
    bool released; // the rows have been judged as output, so they must stay as they are
} Debts;

// How the slots of two parts of a query add up.
typedef enum Meeting {
    MEETING_JOIN,  // they are different slots
    MEETING_UNION, // they may be the same slots
    MEETING_COPY,  // the second part may repeat any other of the statement
} Meeting;

Debts debts_of_scan(Verifier *v, const Range *range);
// Adds `more` to `debts`, whose lists must be its own. Call debts_compact() after the last.
void debts_add(Verifier *v, Debts *debts, Debts more, Meeting meeting);
void debts_compact(Verifier *v, Debts *debts);
// Adds the mark of one use of a CTE to each debt.
Debts debts_through(Verifier *v, Debts debts, const Marks *use);
// Drops what is not owed through a mention of a CTE at which these sources (of Source) are idle.
Debts debts_without_idle(Verifier *v, Debts debts, Vec idle);
// Drops what a subquery in the WHERE of an update does not owe.
Debts debts_when_picking(Verifier *v, Debts debts);

// Whether each of the policy's sources is sure to have a slot of its own in these rows.
bool debts_can_assign(Debts debts, const Policy *policy);
// Whether the gate does to a violating row what its policy calls for.
bool debts_gate_suits(const Gate *gate);
// Takes away what the gates (of Gate) pay.
Debts debts_pay(Verifier *v, Debts debts, Vec gates);
// Refuses the statement if rows with these debts may not reach `place`. An action of this `kind`
// writes them to `sink`, unless that is NULL.
void debts_demand_paid(Verifier *v, Debts debts, const Relation *sink, ActionKind kind,
                       const char *place);
// The same for rows that reach a checkpoint, where the policies of all the statement's sinks count.
void debts_demand_checked(Verifier *v, Debts debts, const char *place);
