// The clauses of a policy as they were written. header.h parses them.
#pragma once

#include "policy/policy.h"
#include "policy/read/columns.h"

typedef struct Name {
    const char *schema, *name; // the schema is NULL if none was written
    Location location;
} Name;

// A source, a sink or a dimension.
typedef struct Declaration {
    Name relation;     // for a query, only its location is set
    Tokens query;      // of a dimension: what is between the parentheses
    const char *alias; // the relation's name if none was written
    bool required;
    Vec columns; // of ListedColumn: a source's column list
} Declaration;

typedef struct Header {
    LoginScope scope;
    Vec login_tokens; // of Token: where each of the scope's logins was written
    bool observe;
    Vec sources, dimensions; // of Declaration
    Declaration *sink;
    unsigned sink_writes;    // a set of SinkWrite
    Vec keys, totals, masks; // of ListedColumn
    Tokens constraint;
    // RESOLUTION_TUPLE_UDF stands for either kind until the function's signature is known.
    Resolution resolution;
    Name udf;
    bool retry;
    const char *retry_hint; // NULL if RETRY has no text
} Header;
