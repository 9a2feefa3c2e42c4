// Finds the verdicts that act on a row. A verdict acts only in these forms, and only with all its
// parts. Any of them may be read through a column of a subquery.
//
//     a filter   WHERE <verdict> AND ...
//                WHERE CASE WHEN ... THEN <verdict> ELSE false END
//     a stop     WHERE <text>::bool, the text being CASE WHEN <verdict> IS NOT TRUE THEN <marker>
//                A window may take the least of all rows' texts first.
//     a repair   see repairs.h
//     a ticket   WHERE <the subquery of tickets.h>::bool
//
// The planner could evaluate a stop's cast early, on rows that are never output. So the text must
// come from behind a fence, or the cast must be held back by a volatile call, or the text must
// test that the row is one of its subquery's (membership.h).
#pragma once

#include "rewriter/verify/lineage.h"

// What becomes of a row that violates.
typedef enum Effect {
    EFFECT_NONE,
    EFFECT_FILTER,
    EFFECT_STOP,
    EFFECT_REPAIR,
    EFFECT_TICKET, // it stops the statement, unless that is approved
} Effect;

typedef struct Gate {
    const Label *label;
    Effect effect;
    const Query *block;  // in which the verdict is computed
    const Marks *reads;  // the verdict's lineage
    const Marks *joined; // the scans that are joined where it is computed
    bool in_action;      // it stands in a write's own condition, and not in a stage
    bool is_true;        // the verdict is the constant true, so its effect does not matter
    bool reads_all_rows; // for a cap: see caps.h
} Gate;

// The gates that a row has passed if the condition, which stands in `block`, is true. Of Gate.
Vec gates_of_condition(Verifier *v, const Query *block, const Expr *condition);
// Those that the block itself puts on the rows that it yields.
Vec gates_of_block(Verifier *v, const Query *block);
// Those on output rows that each of its rows has passed, there or in its FROM.
Vec gates_passed(Verifier *v, const Query *block);
// Those of a checkpoint whose verdicts are merged by min() in this block, and cast further up.
Vec gates_of_groups(Verifier *v, const Query *block);
// Those in the first column of a recursive term, which can have no block around it.
Vec gates_of_term(Verifier *v, const Query *term);

// Whether it judges rows as output, and not at a checkpoint or a scan.
bool gates_judges_output(const Gate *gate);
// Whether the subquery only asks if a quick plan left some row undecided.
bool gates_is_probe(Verifier *v, const Expr *subquery);
// A map from each Policy to the Vec of its gates.
Map gates_by_policy(Verifier *v, Vec gates);
// The scans of `source` that the verdict is about.
const Marks *gates_covered(Verifier *v, const Gate *gate, const Relation *source);
