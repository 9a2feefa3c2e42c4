// The settings of one emulated session. None of them reaches the engine. So a client may change
// only the few that need nothing from it, and may set the others only to the value that they have.
#pragma once

#include "base/buf.h"
#include "base/error.h"
#include "base/map.h"

enum {
    VARIABLES_COUNT = 34,
    VARIABLES_VALUE_SIZE = 64, // a longer value is cut
};

// Zeroed, it has the defaults.
typedef struct Variables {
    bool changed[VARIABLES_COUNT];
    char values[VARIABLES_COUNT][VARIABLES_VALUE_SIZE];
} Variables;

// NULL, and an error, if there is no such setting.
const char *variables_get(const Variables *variables, const char *name, Error *error);
// Changes a setting. Unless `forced` is true, it rejects a change that a client may not make.
bool variables_set(Variables *variables, const char *name, const char *value, bool forced,
                   Error *error);
// Appends a ParameterStatus for each setting that PostgreSQL reports to clients and whose value
// differs from that in `reported`. If `reported` is NULL, it appends all of those settings.
void variables_report(const Variables *variables, const Variables *reported, Buf *out);
// Returns the settings as a map from lower-case names to values, for Translation.settings.
Map *variables_map(const Variables *variables, Arena *arena);
