// The queries that read PostgreSQL's catalog. catalog_rows.h makes a Catalog of their rows.
#pragma once

#include "base/vec.h"

// In the order in which their rows must arrive.
typedef enum CatalogSection {
    SECTION_ORIGIN,
    SECTION_RELATIONS,
    SECTION_TYPES,
    SECTION_COLUMNS,
    SECTION_KEYS,
    SECTION_PARENTS,
    SECTION_LINKS, // this one and those below are not read for a session
    SECTION_CHECKS,
    SECTION_ROUTINES,
    SECTION_OUTPUTS,
    SECTION_HELPERS,
    SECTION_OPERATORS,
    SECTION_CASTS,
    SECTION_COUNT,
} CatalogSection;

int catalog_query_width(CatalogSection section);

// One statement for each section, for all that is not temporary. Reading a view or a check waits
// for locks on its table; with `skip_locked`, it is left out instead.
const char *catalog_query_all(Arena *arena, bool skip_locked);

// One SELECT for a session: its search path and, if `names` (of text) is set, its temporary
// relations and those with these names. Each row starts with the number of its section.
const char *catalog_query_session(Arena *arena, const Vec *names);

// One value that changes when the rows of catalog_query_all() do, or a table's size has tenfold.
extern const char CATALOG_QUERY_FINGERPRINT[];
