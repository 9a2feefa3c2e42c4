// The queries that read PostgreSQL's catalog. rows.h builds a Catalog from their rows.
#pragma once

#include "sql/catalog/session_query.h"

// The catalog is read in sections, one query each. Their rows must arrive in this order.
typedef enum CatalogSection {
    SECTION_ORIGIN,
    SECTION_RELATIONS,
    SECTION_TYPES,
    SECTION_COLUMNS,
    SECTION_KEYS,
    SECTION_PARENTS,
    SECTION_LINKS, // this one and those below are not read for a session
    SECTION_CHECKS,
    SECTION_ROW_POLICIES,
    SECTION_ROUTINES,
    SECTION_OUTPUTS,
    SECTION_HELPERS,
    SECTION_OPERATORS,
    SECTION_CASTS,
    SECTION_TYPE_USERS,
    SECTION_RELATION_USERS,
    SECTION_EXTENSIONS,
    SECTION_STAMPS,
    SECTION_VERSIONS,
    SECTION_MARKS,
    SECTION_COUNT,
} CatalogSection;

// Returns how many columns the rows of a section have.
int catalog_query_width(CatalogSection section);

// Returns one statement for each section, which together read everything that is not temporary.
// Reading a view or a check waits for locks on its table; with `skip_locked`, it is left out
// instead.
const char *catalog_query_all(Arena *arena, bool skip_locked);

// The same for an update. It reads the relations whose OIDs are in the array `oids`, which is SQL,
// and with `code`, all functions, operators and casts. The search path must be pg_catalog.
const char *catalog_query_some(Arena *arena, const char *oids, bool code);

// Returns a session's probe. It reads the search path and, if `names` (of text) is set, the
// session's temporary relations and the relations with these names. Each row starts with the number
// of its section.
SessionQuery catalog_query_session(Arena *arena, const Vec *names);

// Returns a query for one value that changes whenever the rows of catalog_query_all() do, or a
// table's size passes a power of ten. A second column says whether Citus's pg_dist_shard exists.
const char *catalog_query_fingerprint(Arena *arena);

// Only for a database that has pg_dist_shard: each shard's number with its table's schema and name,
// and one value that changes whenever those do.
extern const char CATALOG_QUERY_SHARDS[], CATALOG_QUERY_SHARDS_FINGERPRINT[];
