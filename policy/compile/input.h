#pragma once

#include "policy/collapse/library.h"
#include "policy/policy.h"

// How the checker asks the backend. The SQL is PostgreSQL's. A failure sets the backend's SQLSTATE,
// message and hint, and its position as one more than a byte offset in `sql`. A lost connection has
// a SQLSTATE of class 08.
typedef struct Probe {
    // Appends the Type of each result column, or NULL for one that is not known, and runs nothing.
    bool (*describe)(void *data, Arena *arena, const char *sql, Vec *types, Error *error);
    void *data;
} Probe;

typedef struct CheckInput {
    Library *library;       // the set retains it
    const Catalog *catalog; // must outlive the set
    Probe probe;
    const char *llm_function; // as written in the settings; NULL or "" if there is none
    // After a schema change: the set in force, made from the same library. Names then keep the
    // schemas that they had, and a policy that no longer fits is no error: its relations are
    // `broken`. Only a backend that does not answer fails such a check.
    const PolicySet *previous;
} CheckInput;
