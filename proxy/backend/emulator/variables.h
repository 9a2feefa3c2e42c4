// The settings of one emulated session. None reaches the engine, so only those can be changed
// that change nothing here, or to a value that is already in force.
#pragma once

#include "base/buf.h"
#include "base/error.h"
#include "base/map.h"

enum {
    VARIABLES_COUNT = 28,
    VARIABLES_VALUE_SIZE = 64, // a longer value is cut
};

// Zeroed, it has the defaults.
typedef struct Variables {
    bool changed[VARIABLES_COUNT];
    char values[VARIABLES_COUNT][VARIABLES_VALUE_SIZE];
} Variables;

// NULL, and an error, if there is no such setting.
const char *variables_get(const Variables *variables, const char *name, Error *error);
// As a client would, unless it is `forced`.
bool variables_set(Variables *variables, const char *name, const char *value, bool forced,
                   Error *error);
// Appends a ParameterStatus for each that clients are told of and that differs from `told`, or
// for all of them if that is NULL.
void variables_report(const Variables *variables, const Variables *reported, Buf *out);
// For Translation.settings.
Map *variables_map(const Variables *variables, Arena *arena);
