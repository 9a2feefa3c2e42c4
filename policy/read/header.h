// Parses a policy's "header": its SOURCE, SINK, DIMENSION and ON FAIL clauses. Names stay as they
// were written, and the constraint stays a run of tokens. See docs/policies.md, "Syntax".
#pragma once

#include "policy/policy.h"
#include "policy/read/token.h"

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
} Declaration;

typedef struct Header {
    Vec sources, dimensions; // of Declaration
    Declaration *sink;
    Tokens constraint;
    // RESOLUTION_TUPLE_UDF stands for either kind until the function's signature is known.
    Resolution resolution;
    Name udf;
} Header;

// `tokens` are a Draft's, and must outlive the header. A hole counts as a name.
bool header_parse(Arena *arena, Tokens tokens, Header *header, Error *error);
// The index after the word CONSTRAINT.
int header_constraint_at(Tokens tokens);
// Fills in the sources, the sink and the resolution of a row of SHOW pgweir.policies.
void header_list(Arena *arena, const Header *header, ListingRow *listed);
// "schema.name", or the name alone.
const char *header_name_text(Arena *arena, Name name);
