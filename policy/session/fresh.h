// What a setting's value is in a "fresh" session: one that has just logged in and has set nothing.
// That is the server's value, unless ALTER DATABASE or ALTER ROLE gives another.
#pragma once

#include "base/error.h"
#include "base/map.h"
#include "base/vec.h"

// Runs a SELECT on the catalog's connection, and appends its values (of text or NULL) row by row.
typedef bool FreshSelect(void *data, Arena *arena, const char *sql, Vec *values, Error *error);

typedef struct Fresh {
    Arena *arena;
    FreshSelect *select; // NULL if there is no PostgreSQL to run a query
    void *data;
    Error *error; // set if the backend does not answer
    Map values;   // by the setting's name: its FreshValue
} Fresh;

typedef struct FreshValue {
    const char *sql; // an expression of type text for the value; NULL in SQL if there is none
    Vec texts;       // of text: each value that `sql` can have
    bool listed;     // pg_settings shows the setting
    bool complete;   // `sql` gives the value for every role
    bool exact;      // ... and spells it as current_setting() does
    bool by_role;    // `sql` reads SESSION_USER
} FreshValue;

// `name` is in lower case. The backend is queried once for each name.
const FreshValue *fresh_value(Fresh *fresh, const char *name);
// Runs a SELECT, and returns its values.
Vec fresh_select(Fresh *fresh, const char *sql);
