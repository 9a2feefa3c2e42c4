// Parses a policy's "header": every clause from TO up to the resolution. Names stay as they were
// written, and expressions stay runs of tokens. See docs/policies.md, "Syntax".
#pragma once

#include "policy/read/clauses.h"

// `tokens` are a Draft's, and must outlive the header. A hole counts as a name.
bool header_parse(Arena *arena, Tokens tokens, Header *header, Error *error);
// The tokens between CONSTRAINT and ON FAIL.
Tokens header_constraint(Tokens tokens);
// Whether a hole that is this token of the policy can only stand for a name.
bool header_expects_name(const Header *header, const Token *token);
// Fills in a row of SHOW pgweir.policies, except for its name and description.
void header_list(Arena *arena, const Header *header, ListingRow *listed);
// "schema.name", or the name alone.
const char *header_name_text(Arena *arena, Name name);
