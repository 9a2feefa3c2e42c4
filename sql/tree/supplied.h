// A supplied value is one that the proxy gives a statement each time it runs, such as a claim of
// the session's token. The statement's plan is made and cached without it. In the tree it is an
// EXPR_SUPPLIED, which has no type of its own, like a quoted literal. It is printed as a parameter,
// numbered after the client's:
//
//     id = $1 AND tenant = pgweir.claim('tenant')      becomes      id = $1 AND tenant = $2
//
// proxy/relay/supply.h fills those in.
#pragma once

#include "base/vec.h"

typedef enum SupplyKind {
    SUPPLY_CLAIM,    // arguments: the claim's name
    SUPPLY_APPROVAL, // the digest of a ticket that has been approved for this execution, or NULL
    SUPPLY_HAS_READ, // these two have the arguments of policy/history.h
    SUPPLY_ROWS_WRITTEN,
} SupplyKind;

// A parameter has one type, so each place in a policy has its own Supplied. Copies share it.
typedef struct Supplied {
    SupplyKind kind;
    Vec arguments; // of text
    bool lenient;  // where it cannot be had, it is NULL and no error
    // If it is read as a date, a time or an interval: its set of ValueClass, and the time zone of a
    // fresh session or NULL. See policy/session/supplied.h.
    unsigned classes;
    const char *zone;
} Supplied;
