// Every setting, read from flags, PGWEIR_* variables and an INI file, in that order of precedence.
// docs/settings.md is the reference; conf/keys.c has the table of names and defaults.
#pragma once

#include "base/error.h"
#include "conf/values.h"

// One "--key value" of the command line.
typedef struct Flag {
    const char *key, *value;
} Flag;

// What the command line said. It is kept, because a reload reads the settings again.
typedef struct SettingsSource {
    const char *file; // NULL: that of $PGWEIR_CONFIG, if it is set
    Vec flags;        // of Flag
} SettingsSource;

// NULL on error. Everything lives in the arena.
Settings *settings_load(Arena *arena, const SettingsSource *source, Error *error);
// The same for a command that reaches no backend. Its `databases` is empty.
Settings *settings_load_without_databases(Arena *arena, const SettingsSource *source, Error *error);
