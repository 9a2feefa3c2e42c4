// The first look at a statement. It lists the blocks, writes and sinks in the Verifier, and refuses
// what the later checks could not follow: a kind of node that is not listed here, and a scan or a
// write that reaches a governed table through a view or a parent.
#pragma once

#include "rewriter/verify/verifier.h"

void survey_statement(Verifier *v, Query *statement);
