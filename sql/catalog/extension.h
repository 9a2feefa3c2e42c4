// Classifies the functions and views of the extensions that most databases have: the contrib
// modules of PostgreSQL 15 to 18, pgvector and PostGIS. A name counts only for an object that
// belongs to its extension. See docs/security.md, "Extensions".
#pragma once

#include "sql/catalog/catalog.h"

typedef enum ExtensionClass {
    EXTENSION_UNKNOWN,
    // It computes from its arguments, the clock or chance, or describes the schema or the session.
    EXTENSION_PLAIN,
    EXTENSION_SETS,        // it changes the setting that extension_setting() names
    EXTENSION_READS,       // it runs SQL, or reads files, pages, tables or statistics
    EXTENSION_ADMINISTERS, // it changes the server or another session
} ExtensionClass;

// An immutable C function that is in no list is plain, whichever extension it belongs to.
ExtensionClass extension_class(const Routine *routine);
// The setting that a function of the class EXTENSION_SETS changes.
const char *extension_setting(const Routine *routine);
// For a view that holds counters and, in one column, what other sessions sent: that column's name.
// Else NULL.
const char *extension_private_column(const Relation *view);
