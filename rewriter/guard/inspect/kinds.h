// The one table that allows or refuses each kind of statement. A kind that is not in it is refused.
#pragma once

#include "rewriter/guard/inspect/inspector.h"

// Refuses the statement, or applies the rule of its kind.
void kinds_apply_rule(Inspector *inspector, const ProtobufCMessage *statement);

// Whether the table has this kind, named as in libpg_query: "DoStmt". A test uses it to notice the
// new kinds of a newer parser.
bool kinds_has(const char *kind);
