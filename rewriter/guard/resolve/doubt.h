// Collects the Doubts of a message in its Lookup, while the guard follows its names.
#pragma once

#include "rewriter/guard/resolve/lookup.h"

// Call this for each statement of the message before its names are followed.
void doubt_note_statement(Lookup *lookup, const Inspection *inspection);
// Call this for each name in a view, a function or a default that a statement reaches.
void doubt_note_reference(Lookup *lookup, const Reference *reference);
// Notes that the catalog has nothing that this name could mean.
void doubt_note_unknown(Lookup *lookup, const Reference *reference);
// Notes that the binder has missed a column or a relation of this statement.
void doubt_note_unbound(Lookup *lookup, const Inspection *inspection);
