// Puts what a constraint reads of a row into one text, for the digest of a ticket (ticket.h). Two
// rows get the same text only if the constraint reads the same values in both. On PostgreSQL the
// text is made of binary forms, which no setting of the session can round or confuse.
#pragma once

#include "rewriter/enforce/provenance/application.h"

// It has the policy's name, the columns of the sink and the output, those of the sources in each
// witness, and the constraint's counts. It is never NULL.
Expr *reading_text(Enforcer *e, ActivePolicy *active, const Subject *subject);
