// Classifies the settings of PostgreSQL 15 to 18 by what a client could do by changing them. One
// that is in no list may not be changed. See docs/refusals.md, "Settings".
#pragma once

typedef enum SettingClass {
    SETTING_UNKNOWN,
    SETTING_HARMLESS, // it changes speed, limits or messages, and the value of no expression
    // It changes the value of some expressions. policy/session/reads.h says of which, and a
    // constraint with one of those locks the setting, or checks it.
    SETTING_AFFECTS,
    SETTING_CUSTOM,  // its name has a dot: it is an application's or an extension's
    SETTING_LEXICAL, // it changes how SQL is read
    // It loads code, switches off checks or the administrator's records, or makes scans skip rows.
    SETTING_NEVER,
} SettingClass;

// `name` is in lower case.
SettingClass settings_class(const char *name);
