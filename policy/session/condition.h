// Makes a constraint mean the same in every session. See docs/security.md, "Settings".
//
// What pin.h cannot write out, the constraint itself checks. So it holds whoever changed the
// setting and whenever: before a reload, at start-up, or as another client of a pooler.
//
//     team IN (SELECT team FROM my_teams)
// becomes
//     (CASE WHEN <the role is not a fresh session's> THEN '<marker>' ELSE 't' END)::bool
//     AND team IN (SELECT team FROM my_teams)
//     AND CASE WHEN <it is> THEN true WHEN team IN (SELECT team FROM my_teams) THEN false END
//
// The first part uses no row, so a scan evaluates it once, and its failing cast ends the statement.
// The last part does use the row. It withholds those that an open cursor reaches after the client
// has changed the setting, and is there only for settings that a client may change.
// A constraint that reads nothing of the session stays as it is.
#pragma once

#include "policy/policy.h"
#include "policy/session/dependence.h"

// What the policies of a set, taken together, need of sessions.
typedef struct Requirements {
    // Of text: the settings that a client may not change. A last "*" stands for any ending, and
    // "*.*" for every custom setting.
    Vec locked;
    Vec checked;      // of text: the settings and relations that a marker can name
    unsigned states;  // see policy_set_states()
    Vec quoted_names; // see policy_set_quoted_names()
} Requirements;

// What the author of a policy should be warned of. Each is a name as in Dependence, or NULL.
typedef struct Doubts {
    const char *unsteady, *unseen;
} Doubts;

// Changes the conjuncts (of Expr) of the policy's constraint, sets the checks of its UDF, and adds
// to `requirements`.
Doubts condition_add(Analyser *analyser, Policy *policy, Vec *conjuncts,
                     Requirements *requirements);

// Adds a copy of what `more` has and `requirements` lacks.
void condition_merge(Arena *arena, Requirements *requirements, const Requirements *more);

// If `marker` is one of these checks', sets the client's refusal and returns true.
bool condition_translate(const Requirements *requirements, const char *marker, Error *error);
