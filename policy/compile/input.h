// What check_policies() needs from its caller.
#pragma once

#include "policy/collapse/library.h"
#include "policy/policy.h"
#include "policy/session/fresh.h"

// The callback with which the backend is made to describe a query in PostgreSQL's SQL. A failure
// sets the backend's SQLSTATE, message and hint, and a position that is one more than the byte
// offset in `sql`. A lost connection has a SQLSTATE of class 08.
typedef struct Describer {
    // Appends the Type of each result column, or NULL for one that is not known, and runs nothing.
    bool (*describe)(void *data, Arena *arena, const char *sql, Vec *types, Error *error);
    void *data;
    FreshSelect *select; // NULL unless the backend is PostgreSQL
} Describer;

typedef struct CheckInput {
    Library *library;       // the set retains it
    const Catalog *catalog; // must outlive the set
    Describer describer;
    const char *llm_function; // as written in the settings; NULL or "" if there is none
    const char *left_out;     // the name of a policy to skip, or NULL
    bool has_token_key;
    // After a schema change, the set that is in force, made from the same library; else NULL. With
    // it, names keep the schemas that they had. A policy that does not fit the new schema then
    // marks its relations as `broken` instead of failing the check, which fails only if the backend
    // does not answer.
    const PolicySet *previous;
} CheckInput;
