#pragma once

#include "rewriter/guard/inspect/inspector.h"

// Refuses the statement, or applies the rule of its kind.
void kinds_apply_rule(Inspector *inspector, const ProtobufCMessage *statement);

// Whether the table of statement kinds decides this message of libpg_query, such as "DoStmt".
bool kinds_has(const char *kind);
