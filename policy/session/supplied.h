// Makes a supplied value mean the same in every session. The backend reads a date or a time by the
// session's settings, and drivers change those on their own. So such a value is looked at when it
// is supplied, and must be written in a way that no setting affects. With Europe/Oslo as the time
// zone of a fresh session, and a timestamptz to compare with:
//
//     2024-01-02T10:00:00Z     stays as it is
//     2024-01-02               becomes      2024-01-02 00:00 Europe/Oslo
//     01/02/2024               is refused
#pragma once

#include "policy/session/dependence.h"
#include "sql/tree/supplied.h"

// Notes that the value is converted to one of these classes, and returns the Reads that are left
// for the constraint to check.
unsigned supplied_note_classes(Analyser *analyser, Supplied *supplied, unsigned classes);

// Returns the text to send for a claim, or NULL with an error if its meaning depends on the
// session.
const char *supplied_pin(Arena *arena, const Supplied *supplied, const char *value, Error *error);
