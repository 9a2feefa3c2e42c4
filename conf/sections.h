// Reads the settings file into its sections, [pgweir] and a [database NAME] for each database. The
// keys and values are not yet checked.
#pragma once

#include "base/error.h"
#include "base/vec.h"

typedef struct SettingValue {
    const char *key, *value;
    const char *place; // for messages, as "file:line"
} SettingValue;

typedef struct SettingSection {
    const char *database, *place;
    Vec values; // of SettingValue
} SettingSection;

typedef struct Sections {
    SettingSection common; // [pgweir], and what stands before any section
    Vec databases;         // of SettingSection
} Sections;

bool sections_read(Arena *arena, const char *path, Sections *sections, Error *error);
