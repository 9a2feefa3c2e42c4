// The table of settings. It gives each one's name, type and default, and the field of conf/values.h
// that holds it. The file, the variables, the flags and --help all go by this table.
#pragma once

#include "base/buf.h"
#include "base/error.h"
#include "conf/values.h"

typedef enum KeyType {
    KEY_TEXT,
    KEY_PATH, // relative to the folder of the file that names it
    KEY_LIST, // repeated, or separated by commas
    KEY_PATHS,
    KEY_SWITCH,
    KEY_CHOICE,
    KEY_NUMBER,
    KEY_BYTES,
    KEY_TIME,
} KeyType;

typedef enum KeyScope {
    KEY_SERVER,   // a field of Settings
    KEY_DATABASE, // of DatabaseSettings; a value under [pgweir] is the default for all databases
    KEY_BACKEND,  // the same, but never passed on from one database to another
} KeyScope;

typedef struct SettingKey {
    const char *name;
    KeyScope scope;
    size_t offset;
    KeyType type;
    const char *fallback; // the default, or NULL
    const char *help;
    int64_t minimum, maximum; // of a number, size or time
    const char *choices;      // separated by spaces
    bool sql_names;           // whether the items of a list are names in SQL
} SettingKey;

// The table ends with a key that has no name.
extern const SettingKey keys_table[];

// Finds a setting by name, ignoring letter case and reading "-" as "_". If there is none, it
// returns NULL, and the error suggests the closest name.
const SettingKey *keys_find(const char *name, Error *error);
bool keys_is_list(const SettingKey *key);
// Stores `value` in the key's field of `target`, or adds to that field if it is a list. Relative
// paths are resolved against `folder`, unless that is NULL. An empty value unsets a text or a path.
bool keys_store(Arena *arena, const SettingKey *key, void *target, const char *value,
                const char *folder, Error *error);
// Appends one line for each flag, for --help.
void keys_describe(Buf *out);
