// The prepared statements of an emulated session: what a Parse message leaves behind.
#pragma once

#include "proxy/backend/emulator/portal.h"

struct Prepared {
    Arena arena;
    Prepared *next;
    const char *name, *sql;
    Vec parameter_types; // of Type
    Vec columns;         // of Column
    bool returns_rows;
};

// Keeps a statement, with the parameter and column types that were found for `described`.
bool statements_add(Emulation *session, const char *name, const char *sql, const Portal *described,
                    Error *error);
// NULL if there is none.
Prepared *statements_find(const Emulation *session, const char *name);
// Drops the statement of that name, or all of them if `name` is NULL.
void statements_drop(Emulation *session, const char *name);
