// Keeps an administrator's rule running as often as it would without the proxy. PostgreSQL gives a
// rule's action the FROM and WHERE of the write, and adds the target if WHERE mentions it. So
//
//     CREATE RULE r AS ON DELETE TO t DO ALSO INSERT INTO journal VALUES ('purged')
//
// runs once for DELETE FROM t, but once for each row when a verdict has been added as a WHERE. A
// write whose rewrite changes that number is refused.
#pragma once

#include "rewriter/enforce/common/enforcer.h"

// Notes the form of each UPDATE and DELETE that has a rule. Call it before conditions are added.
Vec rules_note(Enforcer *e, Query *statement);
// Compares the rewritten writes with what rules_note() returned.
void rules_check(Enforcer *e, Vec noted);
