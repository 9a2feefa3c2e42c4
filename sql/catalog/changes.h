// The queries that find out which parts of PostgreSQL's catalog have changed.
//
// Each relation has a "version": a hash of the transaction IDs of all the rows that describe it,
// such as those of its columns, constraints, indexes and rules. Unlike a stamp (survey.h), it
// changes with anything that a Relation holds. What belongs to no relation is covered by
// "marks", which are hashes of the same kind.
#pragma once

#include "base/vec.h"

// The columns of the one row that changes_query_marks() returns.
enum {
    MARK_ROUTINES,  // functions that are not built in
    MARK_TYPES,     // types that are neither built in nor a relation's
    MARK_OTHERS,    // operators, casts, extensions, enums' labels and so on
    MARK_BUILTINS,  // what came with the server, its settings, and when it started
    MARK_ROLES,     // with their memberships and their grants on schemas
    MARK_TYPE_OIDS, // the types that MARK_TYPES covers
    MARK_COUNT,
};

// Returns the query for the marks. `types` is NULL, or a condition on pg_type t that an index can
// serve. Then only those types are covered, MARK_BUILTINS and MARK_ROLES are null, and the query's
// cost does not depend on the number of relations.
const char *changes_query_marks(Arena *arena, const char *types);

// The expressions of MARK_OTHERS and MARK_ROLES, with a comma between them.
extern const char CHANGES_OTHERS_AND_ROLES[];

// Returns a query for the OID and version of each relation that is neither built in nor temporary.
// `oids` is NULL for all, or SQL for an array.
const char *changes_query_versions(Arena *arena, const char *oids);

// Returns a query for the relations in the array `oids`, those that depend on them, and those that
// they depend on. It gives each one's OID, its version, and whether the two point to each other in
// a Catalog, as a table and its index do.
const char *changes_query_neighbours(Arena *arena, const char *oids);

// A WITH item, `members (classid, objid)`: the relations in the item `chosen`, and the objects that
// belong to them, as pg_depend names them.
extern const char CHANGES_MEMBERS[];
