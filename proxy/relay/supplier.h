// What supply.h asks of the code that knows one kind of supplied value.
#pragma once

#include "proxy/net/wire.h"
#include "proxy/relay/client.h"

typedef enum SupplyResult {
    SUPPLY_FAILED, // the request's error is set, and becomes that of the statement
    // The supplier has set the client's Wait. The message is later handled again from its start,
    // and every supplier is called again.
    SUPPLY_WAIT,
    SUPPLY_READY,
} SupplyResult;

// One statement that is about to run.
typedef struct SupplyRequest {
    Client *client;
    const Command *command;  // the Query, or the portal's
    int index;               // the statement's step in that
    const PlanStep *running; // that step, or the target of its EXECUTE
    Reader bind;             // the portal's parameters (see parameters.h); empty for a Query
    bool only_binds;         // the portal is being bound, so only claims have their real values
    Jwt *token;              // in force for the statement, or NULL; read it with token_claim()
    Arena *arena;
    Error *error;
} SupplyRequest;

// Sets `value` to the text of a literal, or to NULL.
typedef SupplyResult Supplier(const SupplyRequest *request, const Supplied *supplied,
                              const char **value);
