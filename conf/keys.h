// The table of settings: for each its name, type, default and place, and how its text is read.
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
    int64_t least, most; // of a number, size or time
    const char *choices; // separated by spaces
} SettingKey;

// The table ends with a key that has no name.
extern const SettingKey keys_table[];

// Ignores letter case, and takes "-" for "_". NULL if there is none, with an error that suggests
// the nearest name.
const SettingKey *keys_find(const char *name, Error *error);
bool keys_is_list(const SettingKey *key);
// Stores `value` in its field of `target`, or adds to it if it is a list. Relative paths are
// taken from `folder`, unless that is NULL. An empty text unsets.
bool keys_store(Arena *arena, const SettingKey *key, void *target, const char *value,
                const char *folder, Error *error);
// One line for each flag, for --help.
void keys_describe(Buf *out);
